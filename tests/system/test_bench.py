from crashcall_cli.embedded.launch import with_servers
from crashcall_lab.benchmarks.load.run import Bench, Size


def test_the_benchmark_finds_every_crash_and_derives_its_ratios_from_its_own_figures():
    size = Size(frames=5000, large_fleet=200, crashes=3, warm_up_s=0, load_share=0.03)
    figures = Bench(with_servers, size, print).run()
    assert (figures["crashes"], figures["lost"]) == (6, 0)
    throughput = figures["binary_frames_per_cpu_s"] / figures["baseline_frames_per_cpu_s"]
    assert abs(figures["throughput_ratio"] - throughput) < 0.01
    as_json = figures["json_frames_per_cpu_s"] / figures["json_baseline_frames_per_cpu_s"]
    assert abs(figures["json_throughput_ratio"] - as_json) < 0.01
    assert 0.9 < figures["latency_ratio"] * figures["baseline_p99_ms"] / figures["p99_ms"] < 1.1
