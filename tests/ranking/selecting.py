"""Rank and allocate in one call."""

from northstar.allocation.capacity import Capacity
from northstar.ranking.selection import order_of


def select(model, values, tickets, *, seats, ties):
    return Capacity(seats=seats, ties=ties).allocate(order_of(model, values, tickets))
