"""Reading PDDL as people write it, and saying where it is wrong."""

import codecs
import pickle
import random
import re

import pytest
from logic.small_tasks import RICH_DOMAIN, RICH_PROBLEM, TABLETOP, rich, tabletop, tabletop_problem

from gnpp.base.errors import InputError
from gnpp.logic.pddl.definition import InvalidPlan, read_pddl
from gnpp.logic.pddl.task import translate

PROBLEM = tabletop_problem("left right", "a b", "(on a spot) (on b a)")
PLAN = ["(pick left a table)", "(place left a spot)", "(pick right b table)", "(stack right b a)"]


def meaning(pddl):
    return pddl.objects, pddl.predicates, pddl.actions, pddl.init_lines, pddl.goal


def test_what_a_problem_declares():
    pddl = rich()
    assert pddl.objects == {"hall": "room", "study": "room", "front": "porch", "desk": "lamp", "lantern": "lamp"}
    assert pddl.objects_of("place") == ("hall", "study", "front")
    assert pddl.objects_of("outdoors") == ("front",)
    assert pddl.objects_of(pddl.predicates["lit"][0]) == ("hall", "study", "desk", "lantern")
    assert pddl.goal_atoms == (("at", "front"),)
    assert ("gloomy",) in pddl.init
    assert pddl.init_lines["at", "hall"] == 4
    assert meaning(pickle.loads(pickle.dumps(pddl))) == meaning(pddl)


WAYS_TO_SAVE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "upper case": lambda text: text.upper().encode(),
    "no space before variables": lambda text: text.replace(" ?", "?").encode(),
    "no space before types": lambda text: text.replace(" - ", " -").encode(),
}


@pytest.mark.parametrize("save", WAYS_TO_SAVE.values(), ids=WAYS_TO_SAVE)
def test_the_way_a_file_is_saved_does_not_matter(save, tmp_path):
    folder = tmp_path / "my files (new)"
    folder.mkdir()
    texts = [text + "; déjà vu (not closed\n" for text in (TABLETOP, PROBLEM.replace("spot", "dépôt"))]
    for name, text in zip(("domain.pddl", "problem.pddl"), texts):
        (folder / name).write_bytes(save(text))
    assert meaning(read_pddl(folder / "domain.pddl", str(folder / "problem.pddl"))) == meaning(read_pddl(*texts))


MISTAKES = [
    ("domain", "?s - surface)\n    :precondition (holding", "?s - surfce)\n    :precondition (holding", "'surface'?"),
    ("domain", "surface block - support", "surface - suport block - support", "did you mean 'support'?"),
    ("domain", "(holding ?giver ?b) (free ?taker)", "(holding ?giver ?b) (fre ?taker)", "did you mean 'free'?"),
    ("domain", "(free ?giver)", "(free ?givr)", "unknown variable '?givr'; did you mean '?giver'?"),
    ("domain", "(free ?giver)", "(free giver)", "unknown variable 'giver'; did you mean '?giver'?"),
    ("domain", "(free ?giver)", "(free ?giver ?b)", "'free' takes 1 argument, but '(free ?giver ?b)' has 2"),
    ("domain", "(free ?giver)", "(free ?b)", "'?b' has type block, but 'free' wants robot"),
    ("domain", ":precondition (holding ?r ?b)", ":preconditions (holding ?r ?b)", "did you mean ':precondition'?"),
    ("domain", ":precondition (holding ?r ?b)", ":precondition (holding ?r ?b) (clear ?b)", "is (and ...) missing?"),
    ("domain", ":precondition (holding ?r ?b)", ":precondition (holding ?r ?b", "'(holding' is never closed"),
    ("domain", ":precondition (holding ?r ?b)", ":precondition (> (load ?r) 1)", "numeric fluents are not supported"),
    ("domain", ":precondition (holding ?r ?b)", ":precondition (= (load ?r) 1)", "numeric fluents"),
    ("domain", "(free ?giver)", "(decrease (charge ?giver) 1)", "numeric fluents are not supported"),
    ("domain", "(free ?giver)", "(or (free ?giver))", "expected an atom"),
    ("domain", "(:action handover", "(:durative-action handover", "durative actions are not supported"),
    ("domain", "(:action handover", "(:action pick", "action 'pick' is defined twice, first on line 11"),
    ("domain", "(:action handover", "(:acton handover", "did you mean ':action'?"),
    ("domain", "?taker - robot ?b", "?giver - robot ?b", "parameter '?giver' is given twice"),
    ("problem", "(on b a)", "(on b spott)", "unknown object 'spott'; did you mean 'spot'?"),
    ("problem", "(on b a)", "(on table b)", "'table' has type surface, but 'on' wants block"),
    ("problem", "(on b a)", "(on b a)))", "closes nothing"),
    ("problem", "(and (on a spot) (on b a))", "(on a spot) (on b a)", "join several with (and ...)"),
    ("problem", "a b - block", "a b left - block", "object 'left' is declared twice, as robot and as block"),
    ("problem", "a b - block", "a b - blok", "unknown type 'blok'; did you mean 'block'?"),
    ("problem", "(clear b)", "(clear b) (not (clear b))", "(clear b) is false here but true on line 3"),
    ("problem", "(clear b)", "(at 10 (clear b))", "timed initial literals are not supported"),
    ("problem", "(clear b))", "(clear b)", "'(:init' is never closed"),
    ("problem", "(:domain tabletop)", "(:domain tabeltop)", "did you mean 'tabletop'?"),
    ("problem", "(:goal", "(:init) (:goal", "':init' is given twice, first on line 3"),
    ("problem", "(on b a)", "(not " * 100 + "(on b a)" + ")" * 100, "nested deeper than the limit of 100"),
    ("problem", "(on b a)", "(forall (?a ?b ?c ?d ?e ?f ?g ?h ?i) (clear a))", "limit of 5,000,000"),
]


@pytest.mark.parametrize(("kind", "right", "wrong", "cause"), MISTAKES, ids=[row[3] for row in MISTAKES])
def test_a_mistake_is_named_with_its_file_and_line(kind, right, wrong, cause):
    texts = {"domain": TABLETOP, "problem": PROBLEM}
    line = texts[kind][: texts[kind].index(right)].count("\n") + 1
    texts[kind] = texts[kind].replace(right, wrong, 1)
    with pytest.raises(InputError, match=re.escape(cause)) as raised:
        read_pddl(**texts)
    assert (raised.value.file, raised.value.line) == (f"<{kind}>", line)


@pytest.mark.parametrize(
    ("domain", "problem", "cause"),
    [
        (PROBLEM, TABLETOP, "<domain>:1: holds a problem where the domain is expected"),
        (TABLETOP, TABLETOP, "<problem>:2: holds a domain where the problem is expected"),
        (TABLETOP, "missing.pddl", "missing.pddl: cannot be read"),
        (TABLETOP, "; nothing\n", "holds no PDDL"),
        (TABLETOP, "format: 1\nrobots: {}\n", "is not PDDL"),
        (TABLETOP, "(define (problem p)" + " x" * 1_000_000 + ")", "limit of 1,000,000"),
        (RICH_DOMAIN.replace("(not (bright ?p))", "(not (gloomy))"), RICH_PROBLEM, "needs its own negation"),
        (RICH_DOMAIN, RICH_PROBLEM.replace("(at hall)", "(gloomy)"), "'gloomy' is a derived predicate"),
    ],
    ids=lambda text: text[:20],
)
def test_the_wrong_file_is_refused(domain, problem, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_pddl(domain, problem)


def mutated(text, generator):
    tokens = re.findall(r"[()]|[^\s()]+|\s+", text)
    words = [number for number, token in enumerate(tokens) if token.strip()]
    for _ in range(generator.choice([1, 1, 2, 4])):
        here, there = generator.choice(words), generator.choice(words)
        word, other = tokens[here], tokens[there]
        oddity = generator.choice(["()", "(())", "-", "?", ":", "1e-3", "(either)", "(and)", "(not)", "\0", "é", "="])
        tokens[here] = generator.choice(["", word[:-1], other, other, f"({word})", f"{word} {word}", oddity])
    return "".join(tokens)


def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    generator, survivors = random.Random(0), []
    for _ in range(2500):
        texts = list(generator.choice([(TABLETOP.partition("\n")[2], PROBLEM), (RICH_DOMAIN, RICH_PROBLEM)]))
        damaged = generator.randrange(2)
        texts[damaged] = mutated(texts[damaged], generator)
        try:
            survivors.append(read_pddl(*texts))
        except InputError as fault:
            assert fault.file in ("<domain>", "<problem>")
            assert fault.line
    assert len(survivors) > 50
    for pddl in survivors[:20]:
        task = translate(pddl)
        assert (task.initial, task.is_goal(task.initial)) == (pddl.init, pddl.goal_holds(pddl.init))


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        (PLAN[1:], "step 1, (place left a spot): its precondition (holding left a) does not hold"),
        (PLAN[:3], "the goal (on b a) does not hold"),
        ([("pick", "left", "a", "b")], "step 1, (pick left a b): 'b' has type block, but ?s wants surface"),
        (["(pik left a table)"], "did you mean 'pick'?"),
        (["(pick left a)"], "'pick' takes 3 arguments, not 2"),
        (["(pick lft a table)"], "did you mean 'left'?"),
        (["((pick))"], "expected an action"),
    ],
)
def test_replay_names_what_is_wrong_with_a_plan(actions, cause):
    with pytest.raises(InvalidPlan, match=re.escape(cause)):
        read_pddl(TABLETOP, PROBLEM).replay(actions)


def test_a_problem_can_start_again_from_the_middle_of_its_plan():
    pddl = tabletop("left right", "a b", "(on a spot) (on b a)")
    plan = pddl.replay(action.upper() for action in PLAN)
    later = pddl.with_init(plan.states[1])
    assert later.replay(PLAN[1:]).states == plan.states[1:]
    assert read_pddl(later.domain_text, later.problem_text).init == plan.states[1]
    lit = rich().replay(["(toggle desk)"], to_goal=False).states[-1]
    assert rich().with_init(lit).init == lit


def test_replay_agrees_with_the_validator_of_unified_planning():
    from unified_planning.engines import SequentialPlanValidator, ValidationResultStatus
    from unified_planning.io import PDDLReader

    # Its reader knows neither derived predicates nor `either`.
    domain = """
    (define (domain lamps) (:requirements :adl) (:types lamp)
      (:predicates (lit ?l - lamp) (wired ?l ?m - lamp) (hot))
      (:action switch :parameters (?l - lamp)
        :precondition (or (not (hot)) (exists (?m - lamp) (and (wired ?m ?l) (lit ?m))))
        :effect (and (lit ?l) (forall (?m - lamp) (when (and (wired ?l ?m) (not (= ?l ?m))) (not (lit ?m))))
                     (when (lit ?l) (hot))))
      (:action cool :parameters (?l - lamp)
        :precondition (forall (?m - lamp) (imply (wired ?l ?m) (not (lit ?m)))) :effect (not (hot))))"""
    problem = """
    (define (problem three) (:domain lamps) (:objects x y z - lamp) (:init (wired x y) (wired y z) (wired z z))
      (:goal (and (lit y) (not (hot)))))"""
    ours, reader = read_pddl(domain, problem), PDDLReader()
    theirs, generator, verdicts = reader.parse_problem_string(domain, problem), random.Random(3), []
    for _ in range(100):
        names = generator.choices(["switch", "switch", "cool"], k=generator.randint(1, 6))
        actions = [f"({name} {generator.choice('xyz')})" for name in names]
        result = SequentialPlanValidator().validate(theirs, reader.parse_plan_string(theirs, "\n".join(actions)))
        verdicts.append(result.status == ValidationResultStatus.VALID)
        if verdicts[-1]:
            ours.replay(actions)
        else:
            with pytest.raises(InvalidPlan):
                ours.replay(actions)
    assert 10 < sum(verdicts) < 90
