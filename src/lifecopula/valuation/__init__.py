"""What users call on a policy: premiums, reserves, cash flows, risk and comparison."""
