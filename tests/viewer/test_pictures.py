import shutil
import subprocess
import sys
from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
import trimesh
from PIL import Image
from scripted import TABLETOP, Script, down, table_scene, tabletop, task

from gnpp.base.solution import JointPath, Step
from gnpp.cli import main
from gnpp.geometry.poses import inverse, pose_at
from gnpp.geometry.shapes import Shape, box, cylinder, sphere
from gnpp.viewer import has_display, view
from gnpp.viewer.camera import Camera, choose_camera
from gnpp.viewer.figures import figures_of
from gnpp.viewer.meshes import box_mesh, mesh_of
from gnpp.viewer.raster import Model, Renderer
from gnpp.viewer.replay import Replay


def volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6


@pytest.mark.parametrize("shape", [box(np.array([0.1, 0.2, 0.3])), cylinder(0.1, 0.3), sphere(0.2)])
def test_primitives_are_closed_and_face_outwards(shape):
    mesh = mesh_of(shape)
    assert volume(mesh) == pytest.approx(shape.volume, rel=0.03)
    assert ((mesh.normals * mesh.vertices).sum(axis=1) > 0).all()


def test_a_mesh_file_keeps_its_colours_when_mirrored_cached_and_coarsened(tmp_path, monkeypatch):
    monkeypatch.setenv("GNPP_CACHE", str(tmp_path / "cache"))
    ball = trimesh.creation.icosphere(4)
    ball.visual.face_colors = [255, 0, 0, 255]
    ball.export(tmp_path / "ball.ply")
    shape = Shape("mesh", np.zeros(3), (), 0.0, mesh=tmp_path / "ball.ply", scale=np.array([-1, 1, 2.0]))
    fresh, cached = mesh_of(shape), mesh_of(shape)
    assert all(map(np.array_equal, fresh, cached))
    coarse = cached.coarsened(0.25)
    assert len(coarse.faces) < len(cached.faces) / 3
    assert volume(coarse) == pytest.approx(2 * ball.volume, rel=0.05)
    assert (coarse.colors == [1, 0, 0]).all()


def test_a_link_with_a_damaged_visual_shows_its_collision_shape(problem, tmp_path):
    (tmp_path / "bad.stl").write_text("no mesh")
    robot = problem.layout.robots["arm"]
    visual = robot.links[1].visuals[0]
    link = replace(robot.links[1], visuals=(replace(visual, shape=replace(visual.shape, mesh=tmp_path / "bad.stl")),))
    layout = replace(problem.layout, robots={"arm": replace(robot, links=(robot.links[0], link))})
    drawn = figures_of(layout)[0].parts[1].mesh.vertices
    assert np.ptp(drawn, axis=0) == pytest.approx(np.ptp(link.pieces[0].vertices, axis=0))


def test_a_carried_body_stays_in_the_hand_between_sparse_samples(problem, solution):
    kept = [0, solution.plan[0].sample, solution.plan[1].sample]
    joints, positions = solution.robots["arm"]
    sparse = replace(
        solution,
        plan=(),
        time=solution.time[kept],
        robots={"arm": JointPath(joints, positions[kept])},
        objects={name: rows[kept] for name, rows in solution.objects.items()},
    )
    replay = Replay(problem.layout, sparse)
    times = replay.fine_times()
    frames, held = replay.frames_at(times), times >= sparse.time[1]
    assert held.sum() > 10
    assert np.ptp(inverse(frames["arm"][held, -1]) @ frames["a"][held, 0], axis=0).max() < 1e-6
    assert np.ptp(frames["a"][~held], axis=0).max() == np.ptp(frames["b"], axis=0).max() == 0


def test_an_action_that_names_no_robot_goes_to_the_one_at_its_body():
    problem = tabletop(table_scene().add_robot("idle", model="panda", position=[-0.6, 0, 0]))
    solution = Script(problem).carry(down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)).solution()
    plan = (Step("(pick-up a)", solution.plan[0].sample), Step("(give arm idle a)", solution.plan[1].sample))
    layout = replace(problem.layout, robots=dict(reversed(problem.layout.robots.items())))
    first, second = Replay(layout, replace(solution, plan=plan)).spans()
    assert (first.robots, first.begins) == (["arm"], [0])
    assert second.robots == ["arm", "idle"]
    assert second.begins == pytest.approx([first.end, second.end], abs=0.021)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_camera_looks_past_a_wall(side, refusal):
    scene = table_scene().add_fixed("wall", box=[2, 0.02, 1.5], position=[0, side * 0.5, 0.75])
    layout = tabletop(scene).layout
    assert side * choose_camera(Replay(layout, refusal), figures_of(layout), ["a"]).eye[1] < 0.5


def test_the_renderer_hides_shadows_and_leaves_no_trace():
    camera = Camera(np.array([0, -3, 3.0]), np.zeros(3), np.array([0.6, 0, 0.8]), 1.5)
    floor, block = (Model.of(box_mesh(np.array(size)).painted(color)) for size, color in [
        ([40, 40, 0.02], (1, 1, 1)), ([0.3, 0.3, 0.3], (1, 0, 0))])  # fmt: skip
    renderer = Renderer(camera, 160, 90, [(floor, np.eye(4))])

    def seen(image, point):
        x, y = renderer.pixel_of(np.array(point)).astype(int)
        return image[y, x].astype(int)

    empty, above = renderer.render([]), renderer.render([(block, pose_at([0, 0, 0.4]))])
    assert np.ptp(empty) <= 1, "the floor reaches behind the eye and fills the picture"
    assert seen(above, [0, 0, 0.4])[0] > 80 > seen(above, [0, 0, 0.4])[1]
    assert (seen(above, [-0.3, 0, 0]) < seen(above, [0.3, 0, 0]) - 40).all()
    assert np.array_equal(renderer.render([(block, pose_at([0, 0, -0.4]))]), empty)
    again = Renderer(camera, 160, 90, [(floor, np.eye(4)), (block, pose_at([0, 0, 0.4]))]).render([])
    assert (np.abs(again.astype(int) - above).max(axis=2) > 1).mean() < 0.005


def test_a_gif_moves_at_the_speed_asked_for(problem, solution, tmp_path):
    view(problem, solution, tmp_path / "motion.GIF", speed=4)
    frames, seconds = [], []
    with Image.open(tmp_path / "motion.GIF") as gif:
        for index in range(gif.n_frames):
            gif.seek(index)
            frames.append(np.asarray(gif.convert("RGB"), int))
            seconds.append(gif.info["duration"] / 1000)
    assert sum(seconds[:-1]) == pytest.approx(solution.time[-1] / 4, abs=0.1)
    assert (np.abs(frames[0] - frames[-1]).max(axis=2) > 40).mean() > 0.01
    assert all((frame[..., 2] > frame[..., 0] + 90)[:400].sum() > 100 for frame in frames), "the blue block is lost"


def test_an_mp4_can_be_decoded(problem, solution, tmp_path):
    view(problem, solution, tmp_path / "motion.mp4", speed=20)
    count, seconds = imageio_ffmpeg.count_frames_and_secs(tmp_path / "motion.mp4")
    assert seconds == pytest.approx(solution.time[-1] / 20 + 1.5, abs=0.15)
    assert count == round(25 * seconds)


@pytest.mark.parametrize("suffix", [".png", ".gif"])
def test_a_still_marks_the_offenders(problem, refusal, suffix, tmp_path):
    def alarmed(solution):
        view(problem, solution, tmp_path / f"still{suffix}")
        pixels = np.asarray(Image.open(tmp_path / f"still{suffix}").convert("RGB"), int)
        return (pixels[..., 0] > pixels[..., 1] + 120).mean()

    assert alarmed(refusal) > alarmed(replace(refusal, conflicts=())) + 0.005


@pytest.fixture
def files(tmp_path):
    (tmp_path / "problem.pddl").write_text(task())
    table_scene().save(tmp_path / "scene.yaml")
    script = Script(tabletop(table_scene()))
    script.carry(down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)).solution().save(tmp_path / "s.json")
    return [str(path) for path in (TABLETOP, tmp_path / "problem.pddl", tmp_path / "scene.yaml", tmp_path / "s.json")]


def test_the_command(files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("SSH_CONNECTION", "")
    assert not has_display()
    assert main(["view", *files[:3], "--speed", "1", files[3]]) == 0
    assert capsys.readouterr().out == "s.html\n"
    assert '"title":"test"' in (tmp_path / "s.html").read_text("utf-8")
    for options, words in [
        (["-o", "a.avi"], "must end in"),
        (["-o", "missing/a.gif"], "its folder is missing"),
        (["-o", "a.gif", "--speed", "0"], "positive number"),
        (["-o", "a.gif", "--speed", "1e-9"], "longer than the limit"),
        (["--loop"], "is for --window"),
        (["--window"], "no display"),
    ]:
        assert main(["view", *files, *options]) == 2
        assert words in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_the_window_shows_the_motion(files, tmp_path):
    script = f"""if True:
        import sys
        from PIL import ImageGrab
        from gnpp.cli import main
        from gnpp.viewer import has_display, window

        show = window._Window.show
        def show_and_look(self, now):
            show(self, now)
            ImageGrab.grab().save({str(tmp_path / "screen.bmp")!r})

        window._Window.show, window.RATE = show_and_look, 2
        sys.exit(main(["view", *{files}, "--window", "--speed", "10"]) if has_display() else 77)"""
    command = ["xvfb-run", "-a", "-s", "-screen 0 1024x768x24", sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    if done.returncode == 77:
        pytest.skip("Xvfb has no OpenGL")
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    screen = np.asarray(Image.open(tmp_path / "screen.bmp"), int)
    assert (screen.min(axis=2) > 215).mean() > 0.005, "no white arm"
