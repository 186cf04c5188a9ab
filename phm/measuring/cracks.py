"""The cracked share of each joint in a micrograph: how it is asked for, measured and reported."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, field_validator

from phm.core.schema import Output
from phm.measuring.drawings import Point, Several
from phm.measuring.method import Finding, Frame, ImageMethod
from phm.measuring.results import ImageMeasurement
from phm.measuring.settings import FrameSettings

if TYPE_CHECKING:
    from image_tools.cracks.balls import CrackedJoint

MAX_PATH_POINTS = 200  # far more than anyone clicks along one joint
DECIMALS = 4  # of a share: far finer than its error

Side = Literal["top", "bottom", "left", "right", "path"]
"""Where the worse interface lies in the image. `path` stands for a course that the user gave."""


class CrackSettings(FrameSettings):
    """How cracks are measured. The path is in pixels of the whole image, even if there is a `roi`."""

    path: Annotated[list[Point] | None, Several] = Field(
        None,
        max_length=MAX_PATH_POINTS,
        description="Points (x, y) along the course that a crack would take, from one end of the joint to the other",
    )

    @field_validator("path")
    @classmethod
    def _has_two_ends(cls, path: list[Point] | None) -> list[Point] | None:
        if path is not None and len(path) < 2:
            raise ValueError("needs two points or more, from one end of the joint to the other")
        return path


class JointCrack(Output):
    """One joint's cracked share, at its worse interface."""

    value: float
    se: float
    side: Side
    box: tuple[int, int, int, int] = Field(description="Its place: x, y, width and height in pixels")
    width_px: float = Field(description="The whole length, of which `value` is the cracked share")
    tilt_deg: float = Field(description="Of its pads, clockwise")
    other_side: float | None = Field(description="The cracked share of the other interface, if that is in view")
    needs_review: bool


class CrackMeasurement(ImageMeasurement):
    """The cracked share, from 0 to 1, of the worst joint in a micrograph. `joints` has all, from left to right."""

    indicator: Literal["crack"] = "crack"
    unit: Literal["share"] = "share"
    method: Literal["network", "path"]
    side: Side
    joints: list[JointCrack]

    def summary(self) -> str:
        place = "of the path" if self.side == "path" else f"of the width, at the {self.side}"
        text = f"cracked over {self.value:.2f} ± {self.se:.2f} {place}"
        if not self.value:
            text = f"no crack found (0.00 ± {self.se:.2f})"
        shares = ", ".join(f"{joint.value:.2f}" for joint in self.joints)
        return text if len(self.joints) == 1 else f"{text} (the worst of {len(self.joints)} joints: {shares})"


class CrackMethod(ImageMethod[CrackSettings]):
    """Finds each ball or bump, or follows the given path, and measures how much of it is cracked. It needs no scale."""

    name = "crack"
    label = "Cracked share"
    settings_model = CrackSettings
    result_model = CrackMeasurement
    csv_columns: tuple[str, ...] = ("side", "method", "sha256")

    def find(self, frame: Frame, settings: CrackSettings) -> Finding:
        from image_tools.basics import Doubt, needs_review  # the imaging libraries load only when they are needed
        from image_tools.cracks.along_path import measure_along
        from image_tools.cracks.balls import measure_joints
        from image_tools.cracks.drawing import crack_masks
        from image_tools.files.micrograph import require_picture
        from image_tools.overlay import Mark

        require_picture(frame.pixels)
        doubts: list[Doubt] = []
        if settings.path is None:
            found, doubts = measure_joints(frame.pixels)
        else:
            found = [measure_along(frame.pixels, frame.local(settings.path))]
        joints = [_reported(each, frame) for each in found]
        worst = max(joints, key=lambda joint: (joint.value, joint.se))
        marks = [] if settings.path is None else [Mark(settings.path)]
        for number, (each, joint) in enumerate(zip(found, joints, strict=True), 1):
            name = f"joint {number}: " if len(joints) > 1 else ""
            doubts += [needs_review(name + doubt) for doubt in each.doubts]
            if name:
                x, y, width, height = joint.box
                marks.append(Mark([(x + width / 2, y + height / 2)], text=f"{number}: {joint.value:.2f}"))
        method = "network" if settings.path is None else "path"
        fields = {"value": worst.value, "se": worst.se, "side": worst.side, "joints": joints, "method": method}
        return Finding(fields, crack_masks(found, frame.pixels.shape), doubts, marks)

    def caption(self, result: ImageMeasurement) -> str:
        return f"{self.label} {result.value:.2f} +/- {result.se:.2f}"


def _reported(joint: "CrackedJoint", frame: Frame) -> JointCrack:
    worst, *others = joint.readings
    height, width = frame.pixels.shape
    inside = [(min(max(x, 0), width - 1), min(max(y, 0), height - 1)) for x, y in joint.outline]
    xs, ys = ([round(at) for at in axis] for axis in zip(*frame.whole(inside), strict=True))
    return JointCrack(
        value=round(worst.value, DECIMALS),
        se=round(joint.se, DECIMALS),
        side=worst.side,
        box=(min(xs), min(ys), max(xs) - min(xs) + 1, max(ys) - min(ys) + 1),
        width_px=round(worst.length_px, 1),
        tilt_deg=round(joint.tilt_deg, 1),
        other_side=round(others[0].value, DECIMALS) if others else None,
        needs_review=bool(joint.doubts),
    )
