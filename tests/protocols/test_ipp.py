import pytest

from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Word, call


def messages(shared_data, name):
    return ipp.transcript_lines((shared_data / "ipp" / name).read_bytes())


def test_every_message_of_the_nist_files_is_read(shared_data):
    decoders = {"#": ipp.decode_values, "!": ipp.decode_problem, "&": len, "%": len}
    names = [path.name for path in (shared_data / "ipp").iterdir()]
    replies = [ipp.decode_reply(m) for n in names if ".res" in n for m in messages(shared_data, n)]
    commands = [
        ipp.decode_command(m)[1] for n in names if ".prg" in n for m in messages(shared_data, n)
    ]
    decoded = [decoders[reply.kind](reply.body) for reply in replies]
    assert [each.code for each in decoded if isinstance(each, ipp.Problem)] in (
        [6, 1008, 1009],
        [1008, 1009, 6],
    )
    assert sum(command.name == "PtMeas" for command in commands) == 56


def test_every_legal_spelling_of_a_number(shared_data):
    bodies = [ipp.decode_reply(m).body for m in messages(shared_data, "numbersResOK.res")]
    assert len(bodies) == 40
    for body in bodies:
        assert ipp.decode_values(body) == [float(body)]
        assert ipp.decode_scan(body, 1) == [(float(body),)]


def test_commands_use_fixed_point_and_event_tags():
    command = call("GoTo", *ipp.xyz((0.1 + 0.2, -1e-12, 1e5)))
    assert ipp.encode_command("00007", command) == b"00007 GoTo(X(0.3), Y(0), Z(100000))\r\n"
    assert ipp.spell(call("SetCoordSystem", Word("PartCsy"))) == "SetCoordSystem(PartCsy)"
    assert [ipp.make_tag(n, "Home") for n in (99998, 99999)] == ["99999", "00001"]
    assert [ipp.make_tag(n, "AbortE") for n in (9998, 9999)] == ["E9999", "E0001"]


@pytest.mark.parametrize(
    ("body", "origin"),
    [
        ('Error(3, 500, HealthCheck, "Stop")', "HealthCheck"),
        ('Error(3,0500,"00003 ChangeTool("A, B")", "Stop")', '00003 ChangeTool("A, B")'),
    ],
)
def test_loose_forms_of_an_error(body, origin):
    assert ipp.decode_problem(body) == ipp.Problem(3, 500, origin, "Stop")


@pytest.mark.parametrize(
    "body",
    [
        "X(1), Y(2)",
        "X(1), Y(2), Z(3",
        "X(1), Y(2), Z(3 4)",
        "X(1), Y(2), Z(3,4)",
        "X(1), Y(2), Z(nan)",
        "X(1), Y(2), Z(1E999)",
        "X(1), Y(2), Z(1.2.3)",
        "X(1), X(5), Y(2), Z(3)",
        "X(1), Y(2), Z(3), IJK(0, 1)",
        "X(" * 5000,
    ],
    ids=lambda body: body[:30],
)
def test_a_damaged_point_gives_no_number(body):
    with pytest.raises(ProtocolError):
        ipp.decode_point(ipp.decode_values(body))
