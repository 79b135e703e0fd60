"""The default islands: the mix that needed the fewest evaluations in docs/benchmarks.md."""

DEFAULT = "es+model", "sms-emoa+trend", "adaptive-de+restart", "coordinate"
