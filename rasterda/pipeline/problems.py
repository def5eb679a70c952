"""Gather the problems of independent inputs, so that one reply lists them all."""

from rasterda.errors import InputError, refuse


class Problems:
    """`with problems:` notes an InputError and carries on after the block."""

    def __init__(self, found: list[str] | None = None) -> None:
        self.found = list(found or [])

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.add(str(error))
        return isinstance(error, InputError)

    def __bool__(self) -> bool:
        return bool(self.found)

    def add(self, problem: str) -> None:
        self.found.append(problem)

    def refuse(self, run_file: object) -> None:
        unique = list(dict.fromkeys(self.found))
        refuse([text.replace("\n", "\n  ") if len(unique) > 1 else text for text in unique], str(run_file))
