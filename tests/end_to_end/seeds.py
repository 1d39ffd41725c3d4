"""With one camera, a run's error is chaotic: the seed, or the last bit of a kernel's result, can
change it several times over. So a limit holds for the median of several seeds."""
SEEDS = 5


def check_medians(run, **checks):
    """Asserts that each check holds on most seeds: for a limit, that the median is within it.
    `run` takes the arguments that set a seed, and gives the figures that each check takes. Seeds
    that could no longer change the verdict are not run."""
    runs, majority = [], SEEDS // 2 + 1
    for seed in range(SEEDS):
        runs.append(run("--option", f"seed={seed}"))
        passes = {name: sum(bool(check(figures[name])) for figures in runs)
                  for name, check in checks.items()}
        missed = {name: [figures[name] for figures in runs]
                  for name, count in passes.items() if len(runs) - count >= majority}
        assert not missed, f"on the seeds from 0 up: {missed}"
        if min(passes.values()) >= majority:
            return


def check_once(run, **checks):
    """The same for a pipeline whose figures hardly move with the seed."""
    figures = run()
    assert {name: figures[name] for name, check in checks.items() if not check(figures[name])} == {}


def at_most(limit):
    return lambda value: value <= limit


def at_least(limit):
    return lambda value: value >= limit
