from playwright.sync_api import expect


def test_a_tracker_is_worked_from_the_page(daq_simulator, daq_daemon, screen):
    host = daq_simulator("emscon", weather_monitor=False)
    daemon = daq_daemon({"LT": host}, {"LT": {"allow_motion": True}})
    screen.open(daemon.url)
    with screen.sheet("Initialise", "Initialise"):
        pass
    with screen.sheet("Reflector", "Use it") as sheet:
        sheet.get_by_label("Reflector").select_option("RRR 0.5in")
    with screen.sheet("Air", "Give it to the tracker") as sheet:
        sheet.get_by_label("Temperature").fill("23.5")
    screen.tap("Read level")
    expect(screen.page.get_by_text("Tilt of LT")).to_be_visible()
    with screen.sheet("Record a track", "Start") as sheet:
        sheet.get_by_label("Points").fill("3")
    expect(screen.page.get_by_text("Stored a track of 3 points")).to_be_visible()

    record = daemon.measure("LT", "P1")
    assert (record["reflector"]["radius"], record["weather"]["temperature"]) == (6.35, 23.5)
    expect(screen.button("Rounds in both faces")).to_be_visible()
