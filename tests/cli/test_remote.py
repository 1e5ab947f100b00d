import json
import os
import signal
import socket
import subprocess
import sys
import tempfile


def test_status_measure_and_watch_follow_a_daemon_across_a_restart(daq, daq_simulator, daq_daemon):
    with socket.create_server(("127.0.0.1", 0)) as free:
        listen = f"127.0.0.1:{free.getsockname()[1]}"
    daemon = daq_daemon({"T 1/a": daq_simulator("geocom")}, web={"listen": listen})
    first = daq("measure", "T 1/a", "P1", "--distance", "--url", daemon.url, "--json").json
    assert (first["target"], first["distance"] > 0) == ("P1", True)
    refused = daq("measure", "T 1/a", "--url", daemon.url)
    assert (refused.status, "no next target" in refused.stderr) == (2, True)
    daemon.get("summary?wait=60")
    shown = daq("status", "--url", listen).stdout
    assert "T 1/a" in shown
    assert "connected" in shown
    assert "sigma0 0.00" not in shown

    after = str(first["seq"] - 1)
    command = [sys.executable, "-m", "daq", "watch", "--json", "--url", listen, "--after", after]
    as_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    command = as_background_job + command
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        try:
            assert json.loads(watch.stdout.readline()) == first
            daemon.stop()
            gone = daq("status", "--url", listen)
            assert (gone.status, "is `daq run` running" in gone.stderr) == (2, True)
            daemon.start()
            assert "S1 to P2" in daq("measure", "T 1/a", "P2", "--url", listen).stdout
            assert json.loads(watch.stdout.readline())["seq"] == first["seq"] + 1
            daemon.stop()
            daemon.job_directory.rename(daemon.job_directory.with_name("yesterday"))
            daemon.start()
            assert json.loads(watch.stdout.readline())["seq"] == 1
            watch.send_signal(signal.SIGINT)
            assert watch.wait(60) == 0
        finally:
            watch.kill()
        assert b"waiting for it" in watch.stderr.read()


def test_measure_and_watch_print_the_daemons_words_and_load_no_models(daq_simulator, daq_daemon):
    daemon = daq_daemon({"T1": daq_simulator("geocom")})
    command = [sys.executable, "-X", "importtime", "-m", "daq"]
    options = {"text": True, "encoding": "utf-8", "stdout": subprocess.PIPE}
    options["env"] = os.environ | {"PYTHONUTF8": "1"}
    measuring = [*command, "measure", "T1", "Süd 100%", "--url", daemon.url]
    measured = subprocess.run(measuring, stderr=subprocess.PIPE, check=True, **options)
    assert "T1  S1 to Süd 100%  hz" in measured.stdout
    after = str(int(measured.stdout.split()[0]) - 1)
    watching = [*command, "watch", "--after", after, "--url", daemon.url]
    with tempfile.TemporaryFile("w+") as imports:
        with subprocess.Popen(watching, stderr=imports, **options) as watch:
            try:
                assert watch.stdout.readline() == measured.stdout
            finally:
                watch.kill()
        imports.seek(0)
        for loaded in (measured.stderr, imports.read()):
            assert "httpx" in loaded
            assert "daq.job.records" not in loaded and "numpy" not in loaded
