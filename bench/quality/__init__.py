"""How often search gives the right outcome, on public question sets."""
