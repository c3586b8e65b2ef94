"""Which relaxation is fastest on the paper's control problem, over 20 seeds."""

from collections import Counter

from paper_repro._figure3 import fastest_lam

if __name__ == "__main__":
    for lam, wins in Counter(map(fastest_lam, range(20))).most_common():
        print(f"lam = {lam}: fastest on {wins} of 20 seeds")
