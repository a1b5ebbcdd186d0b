import gc

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The tests and their peers keep very many objects alive, which the default would scan too often.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
