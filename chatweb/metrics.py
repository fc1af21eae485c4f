"""This process's Prometheus metrics. Labels name vendors and outcomes, never visitors."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

registry = CollectorRegistry()
ProcessCollector(registry=registry)

sockets = Gauge("chatweb_sockets", "Open connections from widgets.", registry=registry)
turns = Counter("chatweb_turns", "Turns that have ended.", ["vendor", "status"], registry=registry)
vendor_errors = Counter(
    "chatweb_vendor_errors", "Failed vendor calls.", ["vendor", "code"], registry=registry
)
first_token = Histogram(
    "chatweb_first_token_seconds",
    "From the start of a turn to the first part of its reply.",
    ["vendor"],
    buckets=(0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
    registry=registry,
)
job_runs = Counter(
    "chatweb_job_runs", "Tries at background jobs.", ["kind", "status"], registry=registry
)
failing_jobs = Gauge(
    "chatweb_failing_jobs", "Jobs that are failing or stuck, in all processes.", registry=registry
)
