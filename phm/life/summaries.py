"""What each job does, apart from the jobs so that `phm life --help` need not load them."""

SUMMARIES = {
    "fit": "Fit a distribution to a life test, with its survivors.",
    "compare": "Say how sure it is that one design outlasts another.",
    "demonstrate": "Size a test that is to demonstrate a reliability.",
    "failures": "Find failure times in daisy-chain resistance logs.",
    "accelerate": "Carry a life from test to use by Norris-Landzberg.",
    "alt": "Fit life against stress across accelerated tests.",
    "scale": "Scale a QFN's life by package, board and cycle multipliers.",
    "strain": "Find a design's global and local mismatch strain.",
    "engelmaier": "Predict a leadless joint's life from its strain.",
    "steinberg": "Predict a leadless joint's life from its stress.",
    "creep": "Give a creep law's steady rates or stresses.",
    "loop": "Simulate a joint's stable hysteresis loop and its energy.",
    "simulate": "Simulate a ball grid array in three dimensions.",
    "elements": "Average finite-element energies over each joint.",
    "energy": "Predict life from the energy per cycle.",
    "power-law": "Fit life as a power of energy to your own tests.",
    "package": "Combine the lives of joints into a package's.",
    "design": "Set every model that applies to a design side by side.",
    "show": "Give a saved life's B-lives, reliability and failure rate.",
    "constants": "List the published constants, with alloy, method and source.",
}
