"""The Pyomo route, by HiGHS or by SCIP. Nothing here uses the hand derivation."""
