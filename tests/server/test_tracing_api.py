"""Edits, loose searches and trace through the API."""


def test_traces_a_text_and_reaches_all_sources_of_a_span(server):
    text = "¿ENTRY 77, É; entry 78? Spin lock spin LOCK"
    answer = server.ask("trace", {"text": text, "min-words": 4, "sources": 3})
    assert (answer["words"], answer["covered"], answer["exhaustive"]) == (9, 9, True)
    rare, common = answer["spans"]
    assert (rare["count"], rare["example"]["name"]) == (1, "large.log")
    assert len(answer["sources"]) == 3
    assert "entry 77 é€\nentry 78" in answer["sources"][0]["matches"][0]["snippet"]

    passage = text.encode()[common["start"] : common["end"]].decode()
    keys = {"pattern": passage, "loose": True, "limit": 2}
    assert len(server.all("locate", keys, "matches")) == common["count"] > 2


def test_locates_with_edits(server):
    keys = {"pattern": "entri 149999 é", "edits": 1}
    [match] = server.ask("locate", keys)["matches"]
    assert (match["length"], match["edits"], match["cigar"]) == (15, 1, "4=1X10=")
