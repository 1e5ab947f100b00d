"""The commonest reasons why a set-up or a target has to wait for more pointings."""


def too_few_shared(setup: str, shared: int, needed: int) -> str:
    targets = "target" if shared == 1 else "targets"
    return f"{setup} shares {shared} {targets} with the others and needs {needed}"


def seen_only_from(mark: str, setups: str) -> str:
    return f"{mark} is seen only from {setups}, which cannot be located yet"


def one_ray(mark: str, setups: str) -> str:
    return (
        f"{mark} has one ray, from {setups}: sight it from a second station or measure its distance"
    )
