"""How soon `moto-ecall` and `elm` call in our simulation of the thesis's 14 situations."""

from crashcall_detection.findings import Profile
from crashcall_lab.offline import Findings
from crashcall_lab.simulator import THESIS_SITUATIONS, simulate
from crashcall_lab.wording import markdown_table
from crashcall_schemas.registry import Algorithm

# Table 9 of the thesis, in the order of THESIS_SITUATIONS.
PUBLISHED_MS = (None, None, None, 14, 4, 6, 6, 6, 7, 5, 5, 5, 5, 9)


def call_ms(situation: str, algorithm: Algorithm) -> tuple[int, int] | None:
    """Samples until the call: from the first that the method counted, and from the true start."""
    run = simulate(situation)
    findings = Findings(Profile("motorcycle", algorithms=(algorithm,)))
    findings.read(run.blocks(frame_s=0.01))
    if not findings.crashes:
        return None
    crash = findings.crashes[0]
    starts_s = crash.impact_s, run.truth.impact_s or 0
    counted, true = (round((crash.decided_s - start_s) * 1000) + 1 for start_s in starts_s)
    return counted, true


def main() -> None:
    rows: list[tuple[str, ...]] = [("situation", "thesis", "moto-ecall", "elm")]
    for situation, published in zip(THESIS_SITUATIONS, PUBLISHED_MS, strict=True):
        ours = (call_ms(situation, "moto-ecall"), call_ms(situation, "elm"))
        cells = ["{} ({})".format(*times) if times else "no call" for times in ours]
        rows.append((situation.removeprefix("thesis-"), str(published or "no call"), *cells))
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
