"""A spawned worker sees what the caller sees, or the run is refused."""

import json
import multiprocessing
import subprocess
import sys

import pytest
from runner_objectives import ENVIRONMENT, PATIENCE

pytestmark = pytest.mark.slow
METHODS = [method for method in multiprocessing.get_all_start_methods() if method != "fork"]

HEADER = """
import collections, ctypes, dataclasses, enum, functools, json, multiprocessing, os, sqlite3, sys, tempfile
import threading, types
from concurrent.futures import ProcessPoolExecutor
import numpy as np
from srde_asktell import minimize
import settings
if sys.argv[2] == "without":
    sys.modules["cloudpickle"] = None

def run(fun, *initializer):
    executor = ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1]), *initializer)
    try:
        record = minimize(fun, [(0, 1)], 1, executor=executor).history[0]
        return record["message"] or record["value"]
    except TypeError as error:
        return str(error)

def database(value):
    connection = sqlite3.connect(":memory:")
    connection.execute(f"create table t as select {value}")
    return connection

def read(connection):
    return connection.execute("select * from t").fetchone()[0]
"""

SETTINGS = """
import os, sqlite3
TARGET = DATA = LATE = 0
SCRATCH = f"run-{os.getpid()}"
INPUT = SCRATCH + "/input"
DATABASE = sqlite3.connect(":memory:")
def data():
    return DATA
def connect():
    global DATABASE
    DATABASE = sqlite3.connect(":memory:")
"""

# Each case gives 3 in the caller, and something else after a mere import.
SEEN = """
from numpy.random import random
NUMBER = IN_MAIN = HELPED = WRAPPED = CACHED = IN_METHOD = BY_NAME = 0
TABLE, ARRAY, NOISE = {"a": 0}, np.zeros(2), np.random.default_rng().random(3)
NODES = [object(), object()]
START = NODES[0]
LOCK, DATABASE, LIBRARY = threading.Lock(), database(3), ctypes.pythonapi
LOCKED = {"lock": threading.Lock(), "value": 0}
MIXED = {"database": database(1), "values": [0], "dropped": 5, "pair": (database(1), 0)}
FOLDER = tempfile.TemporaryDirectory()
SET_UP = OVERRULED = REOPENED = ON_DEMAND = UNUSED = None
READY, STARTED, POOL = False, False, {}

@dataclasses.dataclass
class Config:
    value: int = 0
CONFIG = Config()

class Mode(enum.Enum):
    OFF, ON = 0, 3
MODE = Mode.OFF

class Base:
    level = 0
    @property
    def inherited(self):
        return IN_METHOD
    @staticmethod
    def static():
        return IN_METHOD

class Simulator(Base):
    __slots__ = ("gain",)
    def __init__(self):
        self.connection, self.gain = database(1), 0
    def tune(self, gain):
        self.gain = gain
    def __call__(self):
        return read(self.connection) * self.gain
    def report(self):
        return read(UNUSED)
SIMULATOR = Simulator()

class Lossy:
    def __init__(self):
        self.connection = database(3)
    def __getstate__(self):
        return {}
LOSSY = Lossy()

class Attributes(dict):
    __getattr__ = dict.__getitem__
ATTRIBUTES = Attributes(value=3)

class Unrelated:
    def __reduce__(self):
        os._exit(9)
UNRELATED = Unrelated()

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
def cached():
    return CACHED

def helper(factor):
    return sum(HELPED for _ in range(factor))
PARTIAL = functools.partial(helper, 1)

def defaults(a=0, *, b=0):
    return a + b + defaults.extra
defaults.extra = 0

def counter():
    value = 0
    def get():
        return value
    def put(new):
        nonlocal value
        value = new
    return get, put
get, put = counter()

def on_demand():
    global ON_DEMAND, READY
    if not READY:
        ON_DEMAND, READY = database(2), True
    if os.getpid() not in POOL:
        POOL[os.getpid()] = database(1)
    return read(ON_DEMAND) + read(POOL[os.getpid()])

def started():
    global STARTED
    if not STARTED:
        os.engine, STARTED = 3, True
    return os.engine

def imported_late():
    from settings import LATE
    return LATE

def initialize(queue):
    global SET_UP, OVERRULED, REOPENED
    SET_UP, OVERRULED, REOPENED = queue.get(), NUMBER, database(3)

def cases():
    with LOCK, LOCKED["lock"]:
        return {
            "reassigned": NUMBER,
            "set in main": IN_MAIN,
            "dict": TABLE["a"],
            "array": ARRAY[1],
            "object": CONFIG.value,
            "enum": 3 * (MODE is Mode.ON),
            "class attribute": Base.level,
            "property": Base().inherited,
            "static method": Base.static(),
            "defaults": defaults(),
            "closure": get(),
            "partial": PARTIAL(),
            "decorated": wrapped(),
            "cached": cached(),
            "random": 3 * (NOISE[0] == TABLE["noise"]),
            "shared object": 3 * NODES.index(START),
            "module": settings.TARGET,
            "module's function": settings.data(),
            "module's scratch file": 3 * (settings.INPUT == f"run-{os.getpid()}/input"),
            "import in a function": imported_late(),
            "library's generator": 3 * (random.__self__ is np.random.random.__self__),
            "connection": read(DATABASE),
            "library": 3 * LIBRARY.Py_IsInitialized(),
            "folder": 3 * (FOLDER.name != TABLE["folder"]),
            "beside a lock": LOCKED["value"],
            "beside a connection": read(MIXED["database"]) + sum(MIXED["values"]) + MIXED.get("dropped", 0),
            "in a tuple": read(MIXED["pair"][0]) + MIXED["pair"][1],
            "callable instance": SIMULATOR(),
            "lossy pickle": read(LOSSY.connection),
            "odd class": ATTRIBUTES.value,
            "on demand": on_demand(),
            "started once": started(),
            "initializer": SET_UP,
            "initializer wins": OVERRULED,
            "initializer's connection": read(REOPENED),
        }

def fun(x):
    wrong = {name: value for name, value in cases().items() if value != 3}
    if wrong:
        print(wrong, file=sys.stderr)
    return len(wrong)

def by_name(x):
    return globals()["BY_" + "name".upper()]

def main():
    global IN_MAIN
    IN_MAIN = 3

if __name__ == "__main__":
    main()
    NUMBER = HELPED = WRAPPED = CACHED = IN_METHOD = BY_NAME = Base.level = CONFIG.value = LOCKED["value"] = 3
    settings.TARGET = settings.DATA = settings.LATE = ARRAY[:] = 3
    TABLE.update(a=3, noise=NOISE[0], folder=FOLDER.name)
    defaults.__defaults__, defaults.__kwdefaults__, defaults.extra = (1,), {"b": 1}, 1
    MODE, START, LOCK = Mode.ON, NODES[1], threading.Lock()
    OVERRULED, REOPENED, UNUSED = 7, database(7), database(7)
    MIXED["values"].append(2)
    MIXED.update(pair=(MIXED["pair"][0], 2))
    del MIXED["dropped"]
    SIMULATOR.tune(3)
    put(3), on_demand(), started()
    queue = multiprocessing.get_context(sys.argv[1]).SimpleQueue()
    queue.put(3)
    wrong = run(fun, initialize, (queue,))
    del UNRELATED
    print(json.dumps([wrong, run(by_name)]))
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
def itself(x):
    return 0
if __name__ == "__main__":
    def part():
        return 3
    class Model:
        def predict(self):
            return 3
    def itself(x):
        return 3
    print(json.dumps([run(uses_function), run(uses_class), run(itself)]))
"""

REPLACED = """
FIRST, SECOND, HOLDER, LIBRARY = database(0), None, {"database": database(0)}, None
def first(x):
    return read(FIRST)
def swallowed(x):
    try:
        return 0 if SECOND is None else read(SECOND)
    except Exception:
        return 0
def held(x):
    return read(HOLDER["database"])
def in_module(x):
    return settings.DATABASE.total_changes
def library(x):
    return 3 * LIBRARY.Py_IsInitialized() if LIBRARY else 0
def main():
    global FIRST, LIBRARY
    FIRST = HOLDER["database"] = database(3)
    LIBRARY = ctypes.pythonapi
    globals().update(SECOND=database(3))
    settings.connect()
if __name__ == "__main__":
    main()
    multiprocessing.set_start_method(sys.argv[1])
    in_threads = minimize(library, [(0, 1)], 2, workers=2).value
    print(json.dumps([in_threads, *map(run, [first, swallowed, held, in_module, library])]))
"""

# Each case gives 3 in a worker only if it does not get all that the caller has.
OWN = """
import contextvars, pandas
ROWS, LOADED, DATABASE = [], set(), database(0)
STATE, TUNED, DATES = np.zeros(3), np.zeros(3), np.arange(4).astype("datetime64[D]")[1:]
TAIL, TUNED_TAIL, LIMIT, LEVEL = STATE[1:], TUNED[1:], 9, contextvars.ContextVar("level", default=0)
CHAIN = types.SimpleNamespace(value=3)
for _ in range(20_000):
    CHAIN = types.SimpleNamespace(value=3, next=CHAIN)
LIMITS = (LATE for _ in range(9))
LATE = 0
def fill():
    ROWS.extend([1, 2])
def filled(x):
    return sum(ROWS)
def loaded(x):
    if "data" not in LOADED:
        DATABASE.execute("update t set '0' = 3")
        LOADED.add("data")
    return read(DATABASE)
def view(x):
    STATE[:] = TUNED[1:] = x[0] = 3 * (x[0] >= 0)
    return (TAIL[0] + TUNED_TAIL[0]) / 2 * TUNED[0] + DATES[0].astype(int) - 7
def queried(x):
    return len(pandas.DataFrame({"a": range(9)}).query("a < @LIMIT")) * CHAIN.value / next(LIMITS)
def level(x):
    return LEVEL.get()
if __name__ == "__main__":
    fill(), loaded([0]), view([-1]), LEVEL.set(3)
    TUNED[0], LIMIT, LATE, DATES = 1, 3, 3, np.arange(9).astype("datetime64[D]")[7:]
    print(json.dumps([run(filled, fill), run(loaded), run(view), run(queried), run(level)]))
"""

INTERACTIVE = """
OFFSET = 0
def fun(x):
    return OFFSET + settings.TARGET + settings.data()
if __name__ == "__main__":
    OFFSET = settings.TARGET = settings.DATA = 1
    print(run(fun))
"""


def output_of(folder, source, launch=("script.py",), method=METHODS[-1], cloudpickle="with"):
    (folder / "package").mkdir()
    for name in ("script.py", "package/__main__.py"):
        (folder / name).write_text(HEADER + source)
    (folder / "settings.py").write_text(SETTINGS)
    command = [sys.executable, *launch, method, cloudpickle]
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    print(done.stderr)
    return json.loads(done.stdout)


@pytest.mark.parametrize("cloudpickle", ["with", "without"])
@pytest.mark.parametrize("method", METHODS)
def test_a_worker_has_the_callers_values_and_its_own_resources(tmp_path, method, cloudpickle):
    assert output_of(tmp_path, SEEN, method=method, cloudpickle=cloudpickle) == [0, 3]


def test_a_worker_does_its_own_setting_up_and_keeps_views_of_arrays(tmp_path):
    *values, error = output_of(tmp_path, OWN)
    assert values == [3] * 4
    assert "global LEVEL," in error


def test_what_the_guard_defines_again_is_copied(tmp_path):
    assert output_of(tmp_path, REDEFINED) == [3, 3, 3]


def test_without_cloudpickle_it_is_refused(tmp_path):
    errors = output_of(tmp_path, REDEFINED, cloudpickle="without")
    for name, error in zip(["part", "Model", "itself"], errors, strict=True):
        assert name in error and "cloudpickle" in error


def test_a_replaced_global_that_cannot_be_copied_is_refused_unless_threads_may_be_chosen(tmp_path):
    in_threads, *errors = output_of(tmp_path, REPLACED)
    assert in_threads == 3
    names = ["FIRST", "SECOND", "HOLDER['database']", "settings.DATABASE", "LIBRARY"]
    for name, error in zip(names, errors, strict=True):
        assert f"global {name}," in error and "initializer" in error


@pytest.mark.parametrize(
    "launch",
    [("-m", "script"), ("-m", "package"), ("-c", HEADER + INTERACTIVE)],
    ids=["module", "package", "-c"],
)
def test_however_the_program_was_started(tmp_path, launch):
    assert output_of(tmp_path, INTERACTIVE, launch) == 3
