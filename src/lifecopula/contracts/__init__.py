"""Descriptions of benefits, policies, expenses and interest. Nothing here is valued."""
