from benchmarks.soak import Prober, audit, soak


def test_a_short_soak_loses_doubles_and_misnames_nothing(tmp_path):
    outcome = soak(tmp_path, theodolites=4, readings=50, fault_share=0.1)
    assert outcome.faults.total() > 0
    assert outcome.sound, (outcome.counts, outcome.wrong)


def test_the_audit_notices_each_kind_of_harm():
    def probe(seq, x):
        reading = {"kind": "probe", "instrument": "C1", "feature": "F1"}
        return reading | {"seq": seq, "xyz": [x, 0, 1.5]}

    operator = Prober("C1", None, acknowledged=[probe(1, 5), probe(2, 5), probe(3, 10)])
    counts, wrong = audit([operator], [probe(2, 5), probe(3, 10), probe(4, 5)])
    assert (counts["lost"], counts["doubled"], wrong) == (1, 1, [probe(3, 10)])
