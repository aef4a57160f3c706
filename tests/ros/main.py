"""Runs the tests in this folder, or those that are named. `run` starts it."""

import sys
import unittest

tests = unittest.defaultTestLoader.loadTestsFromNames(sys.argv[1:] or ["test_bags", "test_node"])
result = unittest.TextTestRunner(stream=sys.stdout, verbosity=2).run(tests)
failed = {getattr(test, "test_case", test).id() for test, _ in result.failures + result.errors}
print(f"{result.testsRun - len(failed)} passed, {len(failed)} failed")
sys.exit(bool(failed))
