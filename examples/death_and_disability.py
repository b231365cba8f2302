"""Cover for death and for disablement at age 35 and 6%, after Huda, Devianto and Asdi.

It needs the extra `soa`. The paper's commutation columns cannot be rebuilt from the public tables,
and it spreads its term premium over 25 payments, not the contract's ten. Its figures are shown
beside ours.
"""

import lifecopula as lc

rates = {"death": lc.soa_table(1), "disability": lc.soa_table(779)}


def premium(term, payments, copula=None):
    table = lc.DecrementTable.from_single_rates(rates, copula=copula)
    benefits = [
        lc.Insurance(lc.JOINT, 100_000_000, term, cause="death"),
        lc.Insurance(lc.JOINT, 95_000_000, term, cause="disability"),
    ]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT, term=payments))
    return lc.premium(policy, lc.JointModel([table]).at(35), 0.06)


print(f"whole life, 10 premiums    {premium(None, 10):12,.2f}   paper 2,721,460")
print(f"25-year term, 10 premiums  {premium(25, 10):12,.2f}")
print(f"25-year term, 25 premiums  {premium(25, 25):12,.2f}   paper   971,003")
print(f"whole life, causes linked  {premium(None, 10, lc.Clayton(1)):12,.2f}   by Clayton(1)")
