"""The classes that a `Model` pickled by version 1 names. `Model.__setstate__` takes what it needs of them."""


class Settings:
    pass


class Workspace:
    pass
