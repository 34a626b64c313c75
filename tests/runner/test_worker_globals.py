"""A worker that inherits nothing sees what the caller sees, or the run is refused."""

import json
import multiprocessing
import subprocess
import sys

import pytest
from runner_objectives import ENVIRONMENT, PATIENCE

pytestmark = pytest.mark.slow
WITH_INITIALIZERS = [*(each for each in multiprocessing.get_all_start_methods() if each != "fork"), "loky"]
CLUSTERS = [pytest.param(each, marks=pytest.mark.hosts) for each in ("dask", "submitit")]

HEADER = """
import collections, contextlib, ctypes, dataclasses, enum, functools, json, multiprocessing, os, pickle
import sqlite3, sys, threading, types
from concurrent.futures import ProcessPoolExecutor
import numpy as np
from srde_asktell import minimize
import settings

@contextlib.contextmanager
def opened(**initializer):
    if sys.argv[1:] == ["dask"]:
        from distributed import Client
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
        with Client(n_workers=1, threads_per_worker=1, **local) as client:
            yield client
    elif sys.argv[1:] == ["submitit"]:
        import submitit
        yield submitit.LocalExecutor("jobs")
    elif sys.argv[1:] == ["loky"]:
        from joblib.externals import loky
        yield loky.ProcessPoolExecutor(1, **initializer)
    else:
        yield ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1]), **initializer)

def run(*functions, **initializer):
    def outcome(fun):
        try:
            history = minimize(fun, [(0, 1)], 2, executor=executor, workers=1).history
            return history[1]["message"] or history[1]["value"]
        except TypeError as error:
            return str(error)
    with opened(**initializer) as executor:
        print(json.dumps(list(map(outcome, functions))))

def all_three(cases):
    if wrong := {name: value for name, value in cases.items() if value != 3}:
        raise TypeError(wrong)
    return 3

def database(value):
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    connection.execute(f"create table t as select {value}")
    return connection

def read(connection):
    return connection.execute("select * from t").fetchone()[0]
"""

SETTINGS = """
import ctypes, functools, sqlite3
import numpy as np
from numpy.random import random
TARGET = DATA = CACHED = WRAPPED = BY_NAME = IN_CLOSURE = 0
CONFIG, LIBRARY, DATABASE = {"k": 0}, ctypes.PyDLL(None), None
STATE = np.zeros(3)
TAIL = STATE[1:]

class Solver:
    tolerance = 0
    def __init__(self):
        self.library, self.config, self.gain = ctypes.PyDLL(None), CONFIG, 0
    def run(self, x=None):
        return self.library.Py_IsInitialized() * self.gain
SOLVER = Solver()

def data():
    return DATA
def default(config=CONFIG):
    return config["k"]
def connect():
    global DATABASE
    DATABASE = sqlite3.connect(":memory:")
def make():
    return lambda: IN_CLOSURE
def replaced():
    return 0
def calls_replaced():
    return replaced()
@functools.cache
def cached():
    return CACHED
def decorated(function):
    return functools.wraps(function)(lambda: function())
@decorated
def wrapped():
    return WRAPPED
@functools.singledispatch
def dispatched(value):
    return 0
@dispatched.register
def _(value: int):
    return TABLES["overload"][0]
class Material:
    pass
class Steel(Material):
    density = 0
class Wrapper:
    def __init__(self, inner):
        self.inner = inner
    def __getattr__(self, name):
        return getattr(self.inner, name)
TABLES, WRAPPER, LAZY = {"overload": [0]}, Wrapper(SOLVER), {"k": 0}
"""

# Each case gives 3 in the caller, and something else after a mere import.
SEEN = """
import importlib, pandas
from settings import CONFIG as SHARED
NUMBER = IN_MAIN = HELPED = WRAPPED = CACHED = IN_METHOD = QUERIED = EVALUATED = 0
TABLE, ARRAY = {"a": 0}, np.zeros(2)
LOCK, DATABASE, LIBRARY, UNUSED, ON_DEMAND = threading.Lock(), database(3), ctypes.PyDLL(None), None, None
MIXED = {"database": database(1), "values": [0], "dropped": 5, "pair": (database(1), 0)}
CHAIN = types.SimpleNamespace(value=3)
for _ in range(20_000):
    CHAIN = types.SimpleNamespace(value=3, next=CHAIN)

@dataclasses.dataclass
class Config:
    value: int = 0
CONFIG = Config()

class Mode(enum.Enum):
    OFF, ON = 0, 3
MODE = Mode.OFF

class Pair(ctypes.Structure):
    _fields_ = [("first", ctypes.c_int), ("second", ctypes.c_int)]

class Base:
    level = 0
    @functools.cached_property
    def lazy(self):
        return IN_METHOD
    @staticmethod
    def static():
        return IN_METHOD

class Simulator(Base):
    __slots__ = ("gain",)
    def __init__(self):
        self.connection, self.gain = database(1), 0
    def __call__(self):
        return read(self.connection) * self.gain
    def report(self):
        return read(UNUSED)
SIMULATOR = Simulator()

def decorated(function):
    connection = database(1)
    @functools.wraps(function)
    def wrapper():
        return function() * read(connection)
    return wrapper

@decorated
def wrapped():
    return WRAPPED

@functools.lru_cache
def cached(depth):
    return cached(depth - 1) if depth else CACHED

def helper(factor):
    return sum(HELPED for _ in range(factor))
PARTIAL = functools.partial(helper, 1)

def on_demand():
    global ON_DEMAND
    ON_DEMAND = ON_DEMAND or database(3)
    return read(ON_DEMAND)

@functools.singledispatch
def dispatched(value):
    return 0
dispatched.register(int, lambda value: NUMBER)
settings.dispatched.register(str, lambda value: NUMBER)

def imported_late():
    from late import VALUE
    return VALUE

def imported_by_workers_only():
    from package.outer import lazy
    return lazy()

def fun(x):
    SHARED["written"] = settings.STATE[2] = x[0]
    with LOCK:
        return all_three({
            "reassigned": NUMBER,
            "set in main": IN_MAIN,
            "dict": TABLE["a"],
            "array": ARRAY[1],
            "object": pickle.loads(pickle.dumps(CONFIG)).value,
            "enum": 3 * (MODE is Mode.ON),
            "structure": Pair(1, 3).second,
            "class attribute": Base.level,
            "property": Base().lazy,
            "static method": Base.static(),
            "partial": PARTIAL(),
            "decorated": wrapped(),
            "cached": cached(2),
            "query": len(pandas.DataFrame({"a": range(9)}).query("a < @QUERIED")),
            "connection": read(DATABASE),
            "library": 3 * LIBRARY.Py_IsInitialized(),
            "too deep": CHAIN.value,
            "beside a connection": read(MIXED["database"]) + sum(MIXED["values"]) + MIXED.get("dropped", 0),
            "in a tuple": read(MIXED["pair"][0]) + MIXED["pair"][1],
            "callable instance": SIMULATOR(),
            "on demand": on_demand(),
            "module": settings.TARGET,
            "module's function": settings.data(),
            "module's default": settings.default(),
            "module's cache": settings.cached(),
            "module's decorator": settings.wrapped(),
            "module's closure": CLOSURE(),
            "module's replaced function": settings.calls_replaced(),
            "module's class": settings.Solver.tolerance,
            "module's object": settings.SOLVER.run(),
            "module's library": 3 * settings.LIBRARY.Py_IsInitialized(),
            "module's view": 3 * (settings.TAIL[1] == x[0]),
            "name made at run time": getattr(settings, "by_name".upper()),
            "one object": 3 * (settings.SOLVER.config["written"] == x[0]),
            "library's generator": 3 * (settings.random.__self__ is np.random.random.__self__),
            "import in a function": imported_late(),
            "import by workers only": imported_by_workers_only(),
            "overload": settings.dispatched(1),
            "script's overload": settings.dispatched(""),
            "script's dispatcher": dispatched(1),
            "subclass": settings.Material.__subclasses__()[0].density,
            "wrapper": settings.WRAPPER.run(),
        })

def main():
    global IN_MAIN
    IN_MAIN = 3

if __name__ == "__main__":
    import late
    main(), on_demand()
    NUMBER = HELPED = WRAPPED = CACHED = IN_METHOD = QUERIED = EVALUATED = 3
    Base.level = CONFIG.value = TABLE["a"] = 3
    settings.TARGET = settings.DATA = settings.CACHED = settings.WRAPPED = settings.BY_NAME = ARRAY[:] = 3
    settings.IN_CLOSURE = settings.Solver.tolerance = settings.SOLVER.gain = late.VALUE = SHARED["k"] = 3
    MODE, LOCK, UNUSED, CLOSURE, SIMULATOR.gain = Mode.ON, threading.Lock(), database(7), settings.make(), 3
    settings.TABLES["overload"][0] = settings.Steel.density = settings.LAZY["k"] = 3
    settings.replaced = lambda: NUMBER
    MIXED["values"].append(2)
    MIXED.update(pair=(MIXED["pair"][0], 2))
    del MIXED["dropped"]
    run(fun, settings.SOLVER.run, lambda x: importlib.import_module("late").VALUE,
        lambda x: eval("EVALUATED"))
"""

INITIALIZED = """
NUMBER = SET_UP = OVERRULED = REOPENED = None
def initialize(value):
    global SET_UP, OVERRULED, REOPENED
    SET_UP, OVERRULED, REOPENED, settings.IN_CLOSURE = value, NUMBER, database(3), 3
    settings.connect()
def fun(x):
    in_module = 3 + settings.DATABASE.total_changes
    return all_three(dict(enumerate([SET_UP, OVERRULED, read(REOPENED), CLOSURE(), in_module])))
if __name__ == "__main__":
    NUMBER, OVERRULED, REOPENED, CLOSURE = 3, 7, database(7), settings.make()
    run(fun, initializer=initialize, initargs=(3,))
"""

REDEFINED = """
def part():
    return 0
class Model:
    def predict(self):
        return 0
def uses_function(x):
    return part()
def uses_class(x):
    return Model().predict()
if __name__ == "__main__":
    def part():
        return 3
    class Model:
        def predict(self):
            return 3
    run(uses_function, uses_class)
"""

REPLACED = """
FIRST = SECOND = database(0)
def first(x):
    return read(FIRST)
def swallowed(x):
    try:
        return read(SECOND)
    except Exception:
        return 0
def in_module(x):
    return read(settings.DATABASE)
def main():
    global FIRST
    FIRST, settings.DATABASE = database(3), database(3)
def holding(connection):
    return lambda x: read(connection)
if __name__ == "__main__":
    main()
    SECOND = database(3)
    run(first, swallowed, in_module, holding(database(3)))
"""

INTERACTIVE = """
OFFSET = 0
def fun(x):
    return OFFSET + settings.TARGET + settings.data() * settings.LIBRARY.Py_IsInitialized()
if __name__ == "__main__":
    OFFSET = settings.TARGET = settings.DATA = 1
    run(fun)
"""

TWICE = """
def fun(x):
    from package import inner
    return inner.TARGET + 10 * settings.cached()
if __name__ == "__main__":
    with opened() as executor:
        values = []
        for settings.TARGET in (2, 3):
            settings.CACHED = settings.TARGET
            values.append(minimize(fun, [(0, 1)], 1, executor=executor).value)
    print(values)
"""

UNGUARDED = """
LIBRARY = ctypes.PyDLL(None)
run(lambda x: LIBRARY.Py_IsInitialized())
"""


def output_of(folder, source, executor=WITH_INITIALIZERS[0], launch=("script.py",)):
    (folder / "package").mkdir()
    for name in ("script.py", "package/__main__.py"):
        (folder / name).write_text(HEADER + source)
    (folder / "settings.py").write_text(SETTINGS)
    (folder / "late.py").write_text("VALUE = 0")
    (folder / "package/outer.py").write_text("from .inner import lazy")
    (folder / "package/inner.py").write_text("from settings import LAZY, TARGET\nlazy = lambda: LAZY['k']")
    command = [sys.executable, *launch, executor]
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("executor", WITH_INITIALIZERS + CLUSTERS)
def test_a_worker_has_the_callers_values_and_its_own_resources(tmp_path, executor):
    assert output_of(tmp_path, SEEN, executor) == [3, 3, 3, 3]


@pytest.mark.parametrize("executor", WITH_INITIALIZERS)
def test_the_initializer_runs_last_and_shares_its_globals_with_fun(tmp_path, executor):
    assert output_of(tmp_path, INITIALIZED, executor) == [3]


def test_what_the_guard_defines_again_is_copied(tmp_path):
    assert output_of(tmp_path, REDEFINED) == [3, 3]


@pytest.mark.parametrize("executor", [WITH_INITIALIZERS[0], *CLUSTERS])
def test_what_can_be_neither_copied_nor_imported_is_refused(tmp_path, executor):
    names = ["global FIRST,", "global SECOND,", "global DATABASE,", "holds <sqlite3.Connection"]
    for name, error in zip(names, output_of(tmp_path, REPLACED, executor), strict=True):
        assert name in error and "initializer" in error


@pytest.mark.hosts
def test_a_second_run_on_a_cluster_has_nothing_left_from_the_first(tmp_path):
    assert output_of(tmp_path, TWICE, "dask") == [22, 33]


def test_a_script_without_a_guard_is_never_run_again(tmp_path):
    assert "global LIBRARY," in output_of(tmp_path, UNGUARDED, "loky")[0]


@pytest.mark.parametrize(
    "launch",
    [("-m", "script"), ("-m", "package"), ("-c", HEADER + INTERACTIVE)],
    ids=["module", "package", "-c"],
)
def test_however_the_program_was_started(tmp_path, launch):
    assert output_of(tmp_path, INTERACTIVE, launch=launch) == [3]
