"""Great Expectations suites, built from the policy, and their runner."""

import os

os.environ["GX_ANALYTICS_ENABLED"] = "false"
