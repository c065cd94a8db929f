"""Audit the labels of a DROO data file: is each row's offloading mode the best one?

    python examples/wireless_power.py data_10.mat [--json]

The keys of --json: `rows` and `users` (at most 30); `not_optimal`, the rows from 0 that another
mode beats by more than 1e-9, relative; `findings`, with the `row`, `gap`, `best_mode` and
`confirmed` of each; and `stored_rate_error`, the largest relative difference between `output_obj`
and our rate for the same mode. The exit status is 0 after any audit, and 2 for an unusable file.

This is the finished program of lesson 9. modes/wireless_power.py states the problem. Here it is
solved by hand, which is fast enough for 30,000 rows, and that model then confirms each finding.

The problem is S. Bi and Y.-J. A. Zhang's (IEEE Transactions on Wireless Communications 17(6),
2018). The constants and the files are those of DROO, by L. Huang, S. Bi and Y.-J. A. Zhang
(github.com/revenol/DROO). The mode says who offloads, and the rates are in bit/s.
"""

import argparse
import json
import runpy
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track
from scipy.io import loadmat
from scipy.optimize import brentq
from scipy.special import lambertw

import edgeplace

MODEL = runpy.run_path(str(Path(__file__).parent / "modes" / "wireless_power.py"))["wireless_power"]
ETA_1 = 2.1 ** (1 / 3) / 100
ETA_2 = 2.1e10
EPSILON = 2e6 / (1.1 * np.log(2))
WEIGHTS = (1.0, 1.5)  # repeated along the users
TOLERANCE = 1e-9  # another mode must beat a label by more than this, relative
MAX_USERS = 30  # DROO's largest file; in the worst case the search tries every mode


class Frame(NamedTuple):
    gain: np.ndarray
    weight: np.ndarray
    local_rate: np.ndarray  # a user's weighted rate if it is local and charges all the time
    link_rate: np.ndarray  # its weighted rate for each nat per symbol, while it sends
    snr: np.ndarray  # its SNR if it sends for as long as it was charged


def frame_of(gain, weights=WEIGHTS):
    weight = np.resize(weights, len(gain))
    local_rate = weight * ETA_1 * np.cbrt(gain / 1e-26)
    return Frame(gain, weight, local_rate, weight * EPSILON, ETA_2 * gain**2)


def total_rate(frame, mode, charging, slots):
    """The objective. `mode` is True where a user offloads, and `slots` has one time for each."""
    nats = slots * np.log1p(frame.snr[mode] * charging / np.maximum(slots, 1e-200))
    return frame.local_rate[~mode].sum() * np.cbrt(charging) + frame.link_rate[mode] @ nats


def by_cvxpy(frame, mode):
    """The best rate of a mode, with nothing derived by hand; NaN if the solver fails."""
    cell = edgeplace.Instance(uplink_gain=frame.gain, has_program=True)
    return -edgeplace.allocate(MODEL(cell, frame.weight), mode.astype(int)).cost


# By hand: the KKT conditions leave one unknown, the price of time.


class Solution(NamedTuple):
    rate: float
    mode: np.ndarray
    price: float


def response(frame, price):
    """For each unit of charging time: the slot that each user would buy, and its profit."""
    relative = price / frame.link_rate
    nats = 1 + relative + lambertw(-np.exp(-1 - relative)).real  # ln(1 + SNR)
    return frame.snr / np.expm1(nats), frame.link_rate * frame.snr * np.exp(-nats)


def by_hand(frame, mode):
    """The best rate of a mode, at the price where more charging earns just what it costs."""
    local_rate = frame.local_rate[~mode].sum()

    def surplus(log_price):
        slots, profits = response(frame, np.exp(log_price))
        charging = 1 / (1 + slots[mode].sum())
        return local_rate / 3 * charging ** (-2 / 3) + profits[mode].sum() - np.exp(log_price)

    low, high = np.log(EPSILON * np.array([1e-14, 500]))  # below this, Lambert W has no digits
    price = np.exp(brentq(surplus, low, high, xtol=1e-10) if surplus(low) > 0 else low)
    slots = response(frame, price)[0][mode]
    charging = 1 / (1 + slots.sum())
    return Solution(total_rate(frame, mode, charging, charging * slots), mode, price)


# The best mode: branch and bound, with a bound from one price.


def bound(frame, price, modes, undecided):
    """For each row of `modes`, a limit on its rate, whichever `undecided` users offload too.

    Time is bought at the price, in place of being limited. The longer the charging, the more
    users then prefer to offload, in a fixed order. So only the heads of that order need trying.
    """
    profits = response(frame, price)[1]
    order = undecided[np.argsort(-(profits / frame.local_rate)[undecided])]
    local_rate = (~modes @ frame.local_rate)[:, None] - np.cumsum([0, *frame.local_rate[order]])
    net_price = price - (modes @ profits)[:, None] - np.cumsum([0, *profits[order]])
    local_rate = local_rate.clip(min=1e-100)
    charging = (local_rate / np.maximum(3 * net_price, local_rate)) ** 1.5
    return price + (local_rate * np.cbrt(charging) - net_price * charging).max(axis=1)


def best_mode(frame, start):
    """The best of all modes. It decides one user after another, for a batch of modes at a time."""
    best = latest = start
    stack = [(np.zeros((1, len(start.mode)), bool), np.argsort(-frame.snr))]
    while stack:
        modes, undecided = stack.pop()
        limits = bound(frame, best.price if len(undecided) else latest.price, modes, undecided)
        hopeful = np.count_nonzero(limits > best.rate * (1 + 1e-12))
        modes = modes[np.argsort(-limits)[:hopeful]]
        if hopeful and len(undecided):
            modes = modes.repeat(2, axis=0)
            modes[::2, undecided[0]] = True
            batches = [modes[first : first + 500] for first in range(0, len(modes), 500)]
            stack += [(batch, undecided[1:]) for batch in reversed(batches)]
        elif hopeful:
            latest = by_hand(frame, modes[0])
            best = max(best, latest, key=lambda solution: solution.rate)
            stack.append((modes[1:], undecided))
    return best


# The audit.


def read(path):
    """The gains, the modes, and the stored rates or None. Raises ValueError for a wrong file."""
    try:
        with Path(path).open("rb") as file:
            data = loadmat(file)
    except OSError as error:
        raise ValueError(error.strerror or "the file is cut short; copy it again") from None
    except Exception:  # SciPy has no one error for a file that it cannot read
        raise ValueError("damaged, or not a MATLAB file as written by save -v7") from None

    def matrix(name):
        array = data.get(name)
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf" or array.ndim != 2:
            raise ValueError(f"no matrix of real numbers called {name}, as DROO's files have")
        return array.astype(float)

    gains, modes = matrix("input_h"), matrix("output_mode")
    if modes.shape != gains.shape:
        raise ValueError(f"input_h is {gains.shape} but output_mode is {modes.shape}")
    if gains.size == 0 or gains.shape[1] > MAX_USERS:
        raise ValueError(f"input_h is {gains.shape}; give rows of 1 to {MAX_USERS} users each")
    for name, right, wanted in [
        ("input_h", (gains > 1e-30) & (gains <= 1), "a gain from 1e-30 to 1, not scaled or in dB"),
        ("output_mode", np.isin(modes, [0, 1]), "0 for local or 1 for offloading"),
    ]:
        if not right.all():
            row, user = np.argwhere(~right)[0]
            raise ValueError(f"{name}[{row}, {user}] is {data[name][row, user]}; give {wanted}")
    stored = matrix("output_obj").ravel() if "output_obj" in data else None
    if stored is not None and (len(stored) != len(gains) or not np.isfinite(stored).all()):
        raise ValueError(f"output_obj should hold one number for each of the {len(gains)} rows")
    return gains, modes == 1, stored


def audit(gains, modes, stored, weights):
    """Compare each labelled mode, at its own best times, with the best mode."""
    rates, findings = [], []
    console = Console(stderr=True)
    for row in track(range(len(gains)), "Rows", console=console, disable=not console.is_terminal):
        frame = frame_of(gains[row], weights)
        label = by_hand(frame, modes[row])
        best = best_mode(frame, label)
        rates.append(label.rate)
        if best.rate > label.rate * (1 + TOLERANCE):
            theirs = np.array([by_cvxpy(frame, label.mode), by_cvxpy(frame, best.mode)])
            agree = np.allclose(theirs, [label.rate, best.rate], rtol=1e-6)
            finding = {"row": row, "gap": best.rate / label.rate - 1}
            finding["best_mode"] = best.mode.astype(int).tolist()
            finding["confirmed"] = bool(agree and theirs[1] > theirs[0])
            findings.append(finding)
    return {
        "rows": len(gains),
        "users": gains.shape[1],
        "stored_rate_error": None if stored is None else np.abs(stored / rates - 1).max(),
        "not_optimal": [finding["row"] for finding in findings],
        "findings": findings,
    }


def describe(report):
    findings, error = report["findings"], report["stored_rate_error"]
    print(f"Audited {report['rows']:,} rows of {report['users']} users.")
    print("The problem and the data format are DROO's, by L. Huang, S. Bi and Y.-J. A. Zhang.")
    if error is not None:
        print(f"The stored rates differ from ours for the same modes by at most {error:.0e}.")
    print(f"Rows that another mode beats by more than {TOLERANCE:g}, relative: {len(findings):,}")
    if findings:
        gaps = [finding["gap"] for finding in findings]
        print(f"Their gaps: median {np.median(gaps):.1e}, largest {max(gaps):.1e}.")
        print(f"CVXPY confirms {sum(finding['confirmed'] for finding in findings):,} of them.")
        print("\nThe largest gaps (--json lists all):\n   row      gap  best mode (1: offloads)")
        for finding in sorted(findings, key=lambda finding: -finding["gap"])[:10]:
            print(f"{finding['row']:6}  {finding['gap']:.1e} ", *finding["best_mode"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", help="a .mat file with input_h and output_mode")
    parser.add_argument("--json", action="store_true", help="print the whole report as JSON")
    parser.add_argument("--swap-weights", action="store_true", help="weights 1.5, 1, 1.5, ...")
    options = parser.parse_args()
    try:
        data = read(options.file)
    except ValueError as error:
        parser.exit(2, f"error: {options.file}: {error}\n")
    report = audit(*data, WEIGHTS[::-1] if options.swap_weights else WEIGHTS)
    if (report["stored_rate_error"] or 0) > 1e-4:
        print(
            "warning: output_obj is far from our rates, so the file may use other constants. "
            "DROO's WeightsAlternated file needs --swap-weights.",
            file=sys.stderr,
        )
    if options.json:
        print(json.dumps(report))
    else:
        describe(report)


if __name__ == "__main__":
    main()
