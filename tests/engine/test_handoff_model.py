"""Every interleaving of a model of `kernels/handoff.py`: a caller, two helpers and two rounds.

A thread is a generator that yields one memory operation at a time. Memory is weaker than x86's: a
plain write waits in its thread's buffer, and buffered writes land in any order. Only a swap that
releases must wait for them. A spinning thread is simply not scheduled, and any thread may be put off
for ever, which covers helpers that start late or never.
"""

import pytest

CLOSED, OPEN, BUSY = range(3)
SEATS = 3


class ProtocolError(Exception):
    pass


def draw_tasks(seat, job):
    done = emptied = 0
    while emptied < SEATS:
        task = yield "add", ("next", (seat + emptied) % SEATS)
        if task < (yield "read", ("end", (seat + emptied) % SEATS)):
            yield "run", (job, task)
            done += 1
        else:
            emptied += 1
        del task
    return done


def helper(seat, flaw):
    while True:
        yield "await", ("state", seat), {OPEN: BUSY}, True
        done = yield draw_tasks(seat, (yield "read", "job"))
        yield "write", ("done", seat), done
        yield "await", ("state", seat), {BUSY: CLOSED}, flaw != "a relaxed close"
        del done


def caller(rounds, flaw):
    for job, tasks in enumerate(rounds, 1):
        yield "write", "job", job
        for seat in range(SEATS):
            yield "write", ("next", seat), tasks * seat // SEATS
            yield "write", ("end", seat), tasks * (seat + 1) // SEATS
            if seat:
                yield "write", ("done", seat), 0
            yield ("pause",) if flaw == "a relaxed open" else ("fence",)
        for seat in range(1, SEATS):
            yield "await", ("state", seat), {CLOSED: OPEN}, flaw != "a relaxed open"
        done = yield draw_tasks(0, job)
        for seat in range(SEATS if flaw == "the end is zeroed" else 0):
            yield "write", ("end", seat), 0
        for seat in range(1, SEATS):
            leaves = {OPEN: CLOSED, CLOSED: CLOSED} | ({BUSY: BUSY} if flaw == "no waiting" else {})
            yield "await", ("state", seat), leaves, True
            done += yield "read", ("done", seat)
        yield "return", job, tasks, done
        del done


class Thread:
    """A generator as a table of states. Generators cannot be copied, so a new state is found by replay."""

    def __init__(self, start):
        self.start, self.numbers, self.histories, self.operations, self.moves = start, {}, [], [], {}
        self.replay((None,))

    def replay(self, history):
        calls, operation = [self.start()], ("exit",)
        for value in history:
            while calls:  # a yielded generator is a call
                try:
                    operation = calls[-1].send(value)
                except StopIteration as returned:
                    value, operation = returned.value, ("exit",)
                    calls.pop()
                    continue
                if isinstance(operation, tuple):
                    break
                calls.append(operation)
                value = None
        place = tuple((call.gi_frame.f_lasti, repr(call.gi_frame.f_locals)) for call in calls)
        if place not in self.numbers:
            self.numbers[place] = len(self.histories)
            self.histories.append(history)
            self.operations.append(operation)
        return self.numbers[place]

    def after(self, state, value):
        if (state, value) not in self.moves:
            self.moves[state, value] = self.replay((*self.histories[state], value))
        return self.moves[state, value]


def perform(operation, memory, buffer):
    """Change memory and the thread's buffer, and return the result; or False if the thread must wait."""
    match operation:
        case "read", word:
            return buffer.get(word, memory.get(word, 0))
        case "write", word, value:
            buffer[word] = value
        case "run", (job, task):
            if memory.get("returned", 0) >= job or ("ran", task) in memory:
                raise ProtocolError("a task ran twice, or after its call")
            memory["ran", task] = 1
            buffer["tiles"] = buffer.get("tiles", 0) + 1
        case "add", word:
            if word in buffer:
                return False
            task = memory.get(word, 0)
            memory[word] = task + (task < memory.get(("end", word[1]), 0))  # numbers past the end are alike
            return task
        case "await", word, changes, releases:
            if memory.get(word, CLOSED) not in changes:
                return False
            if releases:
                memory["tiles"] = memory.get("tiles", 0) + buffer.pop("tiles", 0)
                memory |= buffer
                buffer.clear()
            memory[word] = changes[memory.get(word, CLOSED)]
        case "return", job, tasks, done:
            ran = [memory.pop(("ran", task), 0) for task in range(tasks)]
            if not all(ran) or memory.pop("tiles") != tasks:
                raise ProtocolError("a tile is unwritten")
            if done != tasks:
                raise ProtocolError("the count is wrong")
            memory["returned"] = job
        case ("exit",):
            return False
        case ("fence",) if buffer:  # no helper can look yet, so this only spares states
            return False
    return None


def explore(rounds, seats=(1, 2), flaw=None):
    """Visit every reachable state, and return whether the caller finishes in any."""
    threads = [Thread(lambda: caller(rounds, flaw)), *(Thread(lambda s=s: helper(s, flaw)) for s in seats)]
    start = frozenset(), ((0, frozenset()),) * len(threads)
    seen, stack = {start}, [start]
    while stack:
        assert len(seen) < 1_000_000, "the model has outgrown this test"
        shared, states = stack.pop()
        moves, can_progress = [], False
        for number, (thread, (state, pending)) in enumerate(zip(threads, states, strict=True)):
            before = len(moves)
            for word, value in pending:
                if word != "tiles":  # nobody reads these, so landing last is their worst case
                    moves.append((dict(shared) | {word: value}, number, state, pending - {(word, value)}))
            memory, buffer = dict(shared), dict(pending)
            result = perform(thread.operations[state], memory, buffer)
            if result is not False:
                moves.append((memory, number, thread.after(state, result), frozenset(buffer.items())))
            is_absent = number > 0 and state == 0 and not pending  # nobody may rely on its coming
            can_progress |= len(moves) > before and not is_absent
        if not can_progress and threads[0].operations[states[0][0]] != ("exit",):
            raise ProtocolError("the caller waits for ever")
        for memory, number, *own in moves:
            following = frozenset(memory.items()), (*states[:number], tuple(own), *states[number + 1 :])
            if following not in seen:
                seen.add(following)
                stack.append(following)
    return any(threads[0].operations[states[0][0]] == ("exit",) for _, states in seen)


@pytest.mark.parametrize(
    ("rounds", "seats"),
    [((3, 2), (1, 2)), ((4,), (1, 2)), ((3, 2), (1, 1)), ((3, 2), ())],
    ids=["a team is reused", "four tasks", "two helpers at one seat", "no helper comes"],
)
def test_every_task_runs_exactly_once(rounds, seats):
    assert explore(rounds, seats)


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ("the end is zeroed", "unwritten"),  # the fault of 0.1.0
        ("no waiting", "unwritten|count"),
        ("a relaxed open", "unwritten|count|twice"),
        ("a relaxed close", "unwritten|count"),
    ],
)
def test_the_check_finds_a_flaw(flaw, message):
    with pytest.raises(ProtocolError, match=message):
        explore((3,), flaw=flaw)
