from crashcall_runtime import ports


def test_a_port_that_was_picked_is_not_picked_again_before_its_server_starts(monkeypatch):
    first = ports.free_port()
    draws = iter([first - 10_000, *range(22_000)])
    monkeypatch.setattr(ports.secrets, "randbelow", lambda _: next(draws))
    assert ports.is_free(first)
    assert ports.free_port() != first
