"""Outputs that are no plain file of the caller's own: descriptors, links, mounts and pipes."""
import fcntl
import json
import os
import select
import subprocess
import tempfile

from harness import NNCSC, SPEC, ProgramTest

# Each is followed by the path of its output, and writes the text beside it.
WRITERS = [("run spec.nncs --json", '"verdict"'), ("run spec.nncs --report", "<html"),
           ("run spec.nncs --plot t,x -o", "<svg"), ("simulate spec.nncs -o", "trajectory,t"),
           ("emit ir spec.nncs -o", "state"), ("init -o", "spec")]


class Destinations(ProgramTest):
    def shell(self, script: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        """The script has nncsc as $0."""
        return self.launch("bash", "-c", script, NNCSC, status=status)

    def test_a_plot_named_for_another_format_gets_a_warning(self) -> None:
        for name, warns in [("plot.PNG", True), ("plot.svg", False), ("plot", False)]:
            done = self.nncsc("run", "spec.nncs", "--plot", "t,x", "-o", name)
            self.assertEqual("will hold SVG" in done.stderr, warns, name)
            self.assertIn("<svg", (self.folder / name).read_text())

    def test_a_descriptor_is_appended_to_under_every_name(self) -> None:
        (self.folder / "link").symlink_to("/dev/fd/3")
        (self.folder / "folder").symlink_to("/proc/self/fd")
        names = ["/dev/fd/3", "/proc/self/fd/3", "/proc/thread-self/fd/3", "link", "folder/3",
                 "/proc/$$/fd/3"]
        for name, (command, mark) in zip(names, WRITERS, strict=True):
            with self.subTest(name):
                self.write("log", "earlier\n")
                self.shell(f'exec 3>>log; "$0" {command} {name} && echo later >&3')
                self.assertRegex(self.read("log"), rf"(?s)^earlier\n.*{mark}.*later\n$")

    def test_a_descriptor_of_an_unlinked_file(self) -> None:
        self.nncsc("run", "spec.nncs")
        before = set(self.folder.iterdir())
        with tempfile.TemporaryFile(dir=self.folder) as file:
            subprocess.run([NNCSC, "run", "spec.nncs", f"--json=/dev/fd/{file.fileno()}"], check=True,
                           cwd=self.folder, env=self.environment, pass_fds=[file.fileno()],
                           capture_output=True)
            file.seek(0)
            self.assertEqual(json.load(file)["verdict"], "verified")
        self.assertEqual(set(self.folder.iterdir()), before)

    def test_bad_descriptors_are_refused_before_the_analysis(self) -> None:
        self.write("log", "earlier\n")
        for cause, options in [("not open for writing", "--json /dev/fd/3 3<log"),
                               ("not open for writing", "--json /dev/fd/77"),
                               ("two outputs", "--json /dev/fd/3 --report log 3>>log"),
                               ("two outputs", "--json /dev/fd/3 --report /dev/fd/4 3>>log 4>&3"),
                               ("overwrite the input", "--json /dev/fd/3 3>>spec.nncs"),
                               ("file of its own", "--checkpoint /dev/fd/3 3>>log")]:
            with self.subTest(options):
                done = self.shell(f'"$0" run spec.nncs {options}', status=3)
                self.assertIn(cause, done.stderr)
                self.assertEqual((done.stdout, self.read("log")), ("", "earlier\n"))

    def test_a_non_blocking_pipe_gets_everything(self) -> None:
        self.write("long.nncs", SPEC.replace("3 steps", "300 steps"))
        reader, writer = os.pipe()
        size = fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
        os.set_blocking(writer, False)
        with subprocess.Popen([NNCSC, "run", "long.nncs", "--json=-"], cwd=self.folder, env=self.environment,
                              stdout=writer, stderr=subprocess.DEVNULL) as process:
            os.close(writer)
            select.select([reader], [], [])
            with os.fdopen(reader, "rb", buffering=0) as pipe:
                text = b"".join(iter(lambda: pipe.read(1), b""))
        self.assertEqual(process.returncode, 0)
        self.assertGreater(len(text), size)
        self.assertEqual(json.loads(text)["verdict"], "verified")

    def test_mounted_files(self) -> None:
        if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode != 0:
            self.skipTest("mount namespaces are not allowed here")

        def mounted(script: str, status: int = 0) -> str:
            return self.launch("unshare", "-rm", "bash", "-c", script, NNCSC, status=status).stderr

        (self.folder / "box").mkdir()
        self.write("box/out", "")
        read_only = "mount --bind box box && mount -o remount,bind,ro box && "
        for prefix in "", read_only:
            with self.subTest(prefix):
                self.write("host", "old " * 9999)
                mounted(prefix + 'mount --bind host box/out && "$0" run spec.nncs --json box/out')
                self.assertEqual(json.loads(self.read("host"))["verdict"], "verified")
        mounted('mount --bind host box/out && "$0" build spec.nncs -o box/out')
        self.assertIn("verified", self.launch("./host").stdout)

        self.nncsc("run", "spec.nncs", "--checkpoint=kept")
        notes = mounted('mount --bind kept box/out && "$0" run spec.nncs --checkpoint box/out', status=3)
        self.assertIn("mount its folder instead", notes)
        self.assertEqual([path.name for path in (self.folder / "box").iterdir()], ["out"])
