from playwright.sync_api import expect

MOUNTING = {"component": "Q1", "x_rises": "left", "y_rises": "back", "sigma_mrad": 0.01}
COMPONENT = """
name = "Q1"
ideal = {position = [0, 0, 0]}
fiducial = [
    {name = "A", position = [0, 0, 0]},
    {name = "B", position = [500, 0, 0]},
    {name = "C", position = [0, 500, 0]},
]
"""


def test_sensors_are_shown_and_conditions_are_typed_in(daq_simulator, daq_daemon, screen):
    hosts = {
        "W1": daq_simulator("xdr"),
        "PT": daq_simulator("scpi"),
        "N1": daq_simulator("nivel"),
    }
    daemon = daq_daemon(hosts, {"N1": {"options": {"mounting": MOUNTING | {"zero_mrad": [0, 0]}}}})
    daemon.http.post("files/component", content=COMPONENT).raise_for_status()
    daemon.http.post("instruments/N1/measure", json={}).raise_for_status()
    screen.open(daemon.url)
    expect(screen.card("Last reading")).to_contain_text("965.0")
    expect(screen.card("Readings")).to_contain_text("inclination")
    expect(screen.card("Readings")).not_to_contain_text("hPa")  # It was logged.

    screen.go("Job")
    with screen.sheet("Type in the weather", "Record") as sheet:
        for label, text in {"Temperature": "18.5", "Pressure": "971", "Humidity": "55"}.items():
            sheet.get_by_label(label).fill(text)
    with screen.sheet("Change settings", "Apply") as sheet:
        sheet.get_by_label("thermometer").select_option("PT")
        sheet.get_by_label("expansion").fill("11.5")
    expect(screen.card("Settings")).to_contain_text("Coordinates are those at 20 °C")
    [typed] = [each for each in daemon.get("records")["records"] if each.get("typed")]
    assert (typed["temperature"], typed["pressure"], typed["humidity"]) == (18.5, 971, 55)

    screen.go("Align")
    expect(screen.card("Inclinometer")).to_contain_text("Roll")
