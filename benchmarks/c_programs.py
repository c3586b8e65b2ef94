"""Programs around the generated C: one that answers a list of inputs, and a closed loop for a Cortex-M4."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

SOURCES = Path(__file__).with_name("c")
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2"]


def run(*command, given: bytes = b"") -> bytes:
    done = subprocess.run(list(map(str, command)), input=given, capture_output=True, timeout=300)
    if done.returncode:
        raise RuntimeError(f"{command[0]} ended with {done.returncode}:\n{done.stderr.decode()}")
    return done.stdout


def build(folder: Path, flags: list[str], compiler: str = "gcc") -> Path:
    """The program of `answers`, for the mpc.c in the folder."""
    program = folder / "answer"
    run(compiler, *STRICT, *flags, "-I", folder, folder / "mpc.c", SOURCES / "answer.c", "-o", program)
    return program


def build_counting(folder: Path, flags: list[str]) -> Path:
    """The same program, whose cost is the number of floating-point operations that it really performs."""
    program, counted = folder / "counting", folder / "counted.o"
    run(
        "g++",
        "-std=c++17",
        "-fno-threadsafe-statics",
        *flags,
        "-I",
        folder,
        "-c",
        SOURCES / "counted.cpp",
        "-o",
        counted,
    )
    run("gcc", "-DCOUNTING", "-I", folder, SOURCES / "answer.c", counted, "-o", program)
    return program


class Answers(NamedTuple):
    """An entry, or for u a row, for each call. The cost is in seconds of CPU time, or in operations."""

    status: np.ndarray
    iterations: np.ndarray
    error_bound: np.ndarray
    cost: np.ndarray
    violation: np.ndarray
    u: np.ndarray


def answers(program: Path, inputs: np.ndarray, *arguments) -> Answers:
    out = run(program, *arguments, given=np.ascontiguousarray(inputs, float).tobytes())
    table = np.frombuffer(out).reshape(len(inputs), -1)
    return Answers(*table[:, :5].T, table[:, 5:])


def declarations(c_type: str, tables: dict[str, np.ndarray]) -> str:
    """Matrices as C."""
    braces = str.maketrans("[]", "{}")
    return "".join(
        f"static {c_type} {name}[][{table.shape[1]}] = {str(table.tolist()).translate(braces)};\n"
        for name, table in tables.items()
    )


def _emulate(folder: Path, files: list, flags: Sequence[str] = ()) -> bytes:
    program = folder / "board.elf"
    board = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", SOURCES / "cortex_m4.c"]
    run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, *flags, *files, *board, "-o", program)
    quiet = ["-display", "none", "-serial", "none", "-monitor", "none", "-nic", "none"]
    return run(
        "qemu-system-arm",
        "-M",
        "mps2-an386",
        *quiet,
        "-icount",
        "shift=0",
        "-semihosting",
        "-kernel",
        program,
    )


def closed_loop(
    folder: Path, A: np.ndarray, B: np.ndarray, x_refs: np.ndarray, *, emulated: bool
) -> np.ndarray:
    """For each time step: the status, the iterations, the error bound, the state, and u."""
    (folder / "plant.h").write_text(declarations("const mpc_real", {"A": A, "B": B, "X_REF": x_refs}))
    files = ["-I", folder, folder / "mpc.c", SOURCES / "closed_loop.c"]
    if emulated:
        out = _emulate(folder, files)
    else:
        run("gcc", *STRICT, "-O2", *files, "-o", folder / "loop")
        out = run(folder / "loop")
    return np.loadtxt(out.decode().splitlines())


class OnBoard(NamedTuple):
    status: np.ndarray
    iterations: np.ndarray
    instructions: np.ndarray


def on_board(folder: Path, inputs: np.ndarray, flags: Sequence[str] = ()) -> OnBoard:
    """Each row is solved warm from the one before."""
    (folder / "inputs.h").write_text(declarations("const mpc_real", {"INPUTS": inputs}))
    out = _emulate(folder, ["-I", folder, folder / "mpc.c", SOURCES / "board_answer.c"], flags)
    return OnBoard(*np.loadtxt(out.decode().splitlines(), ndmin=2).T)


def footprint(folder: Path) -> dict[str, int]:
    """Bytes on a Cortex-M4. `flash` is linked, so it has the compiler's routines for doubles and copies."""
    compiled, linked = folder / "m4.o", folder / "m4.elf"
    run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, "-fstack-usage", "-c", folder / "mpc.c", "-o", compiled)
    run("arm-none-eabi-gcc", *CORTEX_M4, "-nostartfiles", "-Wl,-e,mpc_solve", compiled, "-o", linked)
    flash, data, zeroed = map(int, run("arm-none-eabi-size", linked).split()[6:9])
    frames = [int(line.split("\t")[1]) for line in (folder / "m4.su").read_text().splitlines()]
    return {"flash": flash + data, "static": data + zeroed, "stack": sum(frames)}
