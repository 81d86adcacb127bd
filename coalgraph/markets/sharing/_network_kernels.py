"""The dual simplex method on a network with gains: a program whose columns have two entries.

Rows are nodes and columns are arcs. An arc with one entry leads to the ground, the last node. In
the basis each node has one arc, to its parent, or none yet; following parents ends at the ground,
at a node without an arc, or in a cycle. A pivot touches only the nodes below the arc that leaves,
which in a schedule are a few hours' worth. Every arc has two finite bounds, so any basis can start
the method, and that of a similar program needs few pivots.
"""

import numpy as np

from ..._compile import kernel

ARC = np.dtype(
    [(name, "u4") for name in ("tail", "head")]
    + [(name, "f8") for name in ("at_tail", "at_head", "cost", "lower", "upper", "flow")],
    align=True,
)
NODE = np.dtype(
    [(name, "f8") for name in ("price", "demand", "lack", "slope", "arrived")]
    + [("walk", "i8"), ("arc", "i4"), ("parent", "u4"), ("first", "u4"), ("last", "u4")]
    + [("is_queued", "?")],
    align=True,
)
NO_ARC = -1
SOLVED, UNFINISHED, STUCK = range(3)

_TINY = 1e-11
_URGENT = 0.5


@kernel()
def improve(arcs: np.ndarray, nodes: np.ndarray, max_pivots: int, max_work: int) -> tuple[int, int]:
    """Pivot until the flows are feasible, within limits. Return the status and the pivots made."""
    ground = len(nodes) - 1
    links = _link(arcs, nodes)
    queue, urgent, below = np.empty((3, ground), np.uint32)
    options, moved = np.empty(len(links), np.uint32), np.empty(len(links) + 1, np.uint32)
    steps, rooms, changes = np.empty((3, len(links) + 1))
    waiting = n_urgent = walk = pivots = 0
    for v in range(ground - 1, -1, -1):
        walk += 1
        lack, nodes[v].demand = nodes[v].demand, 0.0
        waiting = _push(arcs, nodes, v, lack, walk, queue, waiting)
    while (waiting or n_urgent) and pivots < max_pivots and max_work > 0:
        if not n_urgent:
            waiting, n_urgent = _take_urgent(arcs, nodes, queue, waiting, urgent)
        n_urgent -= 1
        v = urgent[n_urgent]
        nodes[v].is_queued = False
        leaving, excess, n_moved = nodes[v].arc, _excess(arcs, nodes, v), 0
        if abs(excess) <= _TINY:
            continue
        n_below, n_options = _cut(arcs, nodes, links, v, below, options)
        max_work -= n_below + n_options
        pivots += 1
        lack = excess
        if leaving != NO_ARC:
            lack *= _slope(arcs, nodes, leaving)
            moved[0], changes[0], n_moved = leaving, -excess, 1
        sign = 1.0 if lack > 0 else -1.0
        n_options = _rate(arcs, nodes, options, n_options, sign, steps, rooms)
        if not n_options:
            if abs(excess) > 1000 * _TINY:
                return STUCK, pivots
            for k in range(n_below):
                nodes[below[k]].slope = 0.0
            continue

        # Arcs that cannot carry all that is lacking go to their other bound; the next one enters.
        lack = abs(lack)
        while True:
            best = 0
            for k in range(1, n_options):
                if steps[k] < steps[best] or (steps[k] == steps[best] and rooms[k] > rooms[best]):
                    best = k
            entering, step = options[best], steps[best]
            if rooms[best] >= lack - _TINY or n_options == 1:
                break
            lack -= rooms[best]
            arc = arcs[entering]
            bound = arc.upper if sign * _slope(arcs, nodes, entering) > 0 else arc.lower
            moved[n_moved], changes[n_moved] = entering, bound - arc.flow
            n_moved += 1
            n_options -= 1
            options[best], steps[best] = options[n_options], steps[n_options]
            rooms[best] = rooms[n_options]

        _hang(arcs, nodes, entering, v)
        for k in range(n_below):
            node = nodes[below[k]]
            node.price += sign * step * node.slope
            node.slope = 0.0
        if leaving == NO_ARC:
            walk += 1
            nodes[v].lack = 0.0
            waiting = _push(arcs, nodes, v, excess, walk, queue, waiting)
        for k in range(n_moved):
            arc, change = arcs[moved[k]], changes[k]
            arc.flow += change
            walk += 2
            waiting = _push(arcs, nodes, arc.tail, -change * arc.at_tail, walk - 1, queue, waiting)
            waiting = _push(arcs, nodes, arc.head, -change * arc.at_head, walk, queue, waiting)
    return UNFINISHED if waiting or n_urgent else SOLVED, pivots


@kernel()
def _link(arcs: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """List each node's open arcs, put flows where prices want them, and leave what is unmet."""
    for node in nodes:
        node.lack, node.slope, node.walk, node.last, node.is_queued = 0.0, 0.0, 0, 0, False
        if node.arc != NO_ARC and arcs[node.arc].lower == arcs[node.arc].upper:
            node.arc = NO_ARC
    for j, arc in enumerate(arcs):
        tail, head = nodes[arc.tail], nodes[arc.head]
        if tail.arc != j and head.arc != j:
            reduced = arc.cost - arc.at_tail * tail.price - arc.at_head * head.price
            wanted = arc.flow if abs(reduced) <= _TINY else -reduced * np.inf
            arc.flow = min(max(wanted, arc.lower), arc.upper)
        tail.demand -= arc.at_tail * arc.flow
        head.demand -= arc.at_head * arc.flow
        tail.last += arc.lower < arc.upper
        head.last += arc.lower < arc.upper
    count = 0
    for node in nodes:
        node.first, node.last, count = count, count, count + node.last
    links = np.empty(count, np.uint32)
    for j, arc in enumerate(arcs):
        if arc.lower < arc.upper:
            for end in (arc.tail, arc.head):
                links[nodes[end].last] = j
                nodes[end].last += 1
    return links


@kernel(_nrt=False)
def _excess(arcs: np.ndarray, nodes: np.ndarray, v: int) -> float:
    """How far a node's arc lies beyond its bounds or, without an arc, what the node lacks."""
    if nodes[v].arc == NO_ARC:
        return nodes[v].lack
    arc = arcs[nodes[v].arc]
    return arc.flow - min(max(arc.flow, arc.lower), arc.upper)


@kernel(_nrt=False)
def _take_urgent(
    arcs: np.ndarray, nodes: np.ndarray, queue: np.ndarray, waiting: int, urgent: np.ndarray
) -> tuple[int, int]:
    """Move the nodes with a large excess out of the queue. Mending them mends many others."""
    total, left, n_urgent = 0.0, 0, 0
    for k in range(waiting):
        total += abs(_excess(arcs, nodes, queue[k]))
    for k in range(waiting):
        excess = abs(_excess(arcs, nodes, queue[k]))
        if excess >= _URGENT * total / waiting or excess <= _TINY:
            urgent[n_urgent] = queue[k]
            n_urgent += 1
        else:
            queue[left] = queue[k]
            left += 1
    return left, n_urgent


@kernel(_nrt=False)
def _push(
    arcs: np.ndarray,
    nodes: np.ndarray,
    v: int,
    lack: float,
    walk: int,
    queue: np.ndarray,
    waiting: int,
) -> int:
    """Make up what a node lacks through the basis, and queue the nodes whose arcs overflow."""
    at, stop = int(v), len(nodes) - 1
    ground, on_cycle = stop, False
    while at != ground:
        node = nodes[at]
        if on_cycle and at == stop:
            break
        if node.walk == walk and not on_cycle:  # One more round settles the geometric series.
            if not lack:
                break
            lack, stop, on_cycle = lack / (1 - lack / node.arrived), at, True
        node.walk, node.arrived = walk, lack
        if node.arc == NO_ARC:
            node.lack += lack
            overflows, after = abs(node.lack) > _TINY, ground
        else:
            arc = arcs[node.arc]
            own, other = (
                (arc.at_tail, arc.at_head) if arc.tail == at else (arc.at_head, arc.at_tail)
            )
            arc.flow += lack / own
            overflows = not arc.lower - _TINY <= arc.flow <= arc.upper + _TINY
            lack, after = -lack / own * other, int(node.parent)
        if overflows and not node.is_queued:
            node.is_queued, queue[waiting] = True, at
            waiting += 1
        at = after if lack else ground
    return waiting


@kernel(_nrt=False)
def _cut(
    arcs: np.ndarray,
    nodes: np.ndarray,
    links: np.ndarray,
    v: int,
    below: np.ndarray,
    options: np.ndarray,
) -> tuple[int, int]:
    """Find the nodes whose prices move with that of ``v``, and their arcs outside the basis."""
    below[0], nodes[v].slope = v, 1.0
    n_below, n_options, done = 1, 0, 0
    while done < n_below:
        at = below[done]
        node = nodes[at]
        done += 1
        for position in range(node.first, node.last):
            j = links[position]
            arc = arcs[j]
            far = arc.head if arc.tail == at else arc.tail
            other = nodes[far]
            if other.arc == j and far != v:
                ratio = arc.at_tail / arc.at_head if arc.tail == at else arc.at_head / arc.at_tail
                other.slope, below[n_below] = -node.slope * ratio, far
                n_below += 1
            elif node.arc != j and other.arc != j and other.walk != -1:
                options[n_options] = j
                n_options += 1
        node.walk = -1  # An arc between two of these nodes is listed once.
    for k in range(n_below):
        nodes[below[k]].walk = 0
    return n_below, n_options


@kernel(_nrt=False)
def _slope(arcs: np.ndarray, nodes: np.ndarray, j: int) -> float:
    """What a unit on an arc brings to the nodes that were cut off. Its ends may cancel."""
    arc = arcs[j]
    at_tail, at_head = arc.at_tail * nodes[arc.tail].slope, arc.at_head * nodes[arc.head].slope
    return at_tail + at_head if abs(at_tail + at_head) > 1e-10 * abs(at_tail) else 0.0


@kernel(_nrt=False)
def _rate(
    arcs: np.ndarray,
    nodes: np.ndarray,
    options: np.ndarray,
    n_options: int,
    sign: float,
    steps: np.ndarray,
    rooms: np.ndarray,
) -> int:
    """Keep the arcs that can help: how far prices move until each does, and how much it can."""
    count = 0
    for k in range(n_options):
        arc, slope = arcs[options[k]], sign * _slope(arcs, nodes, options[k])
        room = slope * ((arc.upper if slope > 0 else arc.lower) - arc.flow)
        if room > _TINY / 100:
            worth = arc.at_tail * nodes[arc.tail].price + arc.at_head * nodes[arc.head].price
            step = (arc.cost - worth) / slope
            options[count], rooms[count] = options[k], room
            steps[count] = step if step > _TINY / 1000 else 0.0
            count += 1
    return count


@kernel(_nrt=False)
def _hang(arcs: np.ndarray, nodes: np.ndarray, entering: int, v: int) -> None:
    """Hang the nodes that were cut off from the entering arc, turning the path from it to ``v``."""
    at, parent = arcs[entering].tail, arcs[entering].head
    if not nodes[at].slope:
        at, parent = parent, at
    j = np.int32(entering)
    while True:
        node = nodes[at]
        node.arc, node.parent, j, after = j, parent, node.arc, node.parent
        if at == v:
            return
        at, parent = after, at
