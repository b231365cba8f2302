"""The valuation engine, and the premiums, reserves and risk measures built on it."""
