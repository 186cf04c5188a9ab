import numpy as np
import pytest

from image_tools.network import load_network


@pytest.mark.slow
def test_numpy_gives_what_pytorch_learnt(tmp_path):
    torch = pytest.importorskip("torch")
    from training.unet import UNet, train

    rng = np.random.default_rng(0)

    def draw():
        images = rng.standard_normal((4, 16, 24, 2), dtype=np.float32)
        return images, np.stack([images[..., 0] > 0, images[..., 0] <= 0], -1).astype(np.float32)

    torch.manual_seed(0)
    model = UNet(2, 2, (12, 8, 8))
    train(model, draw, 120, tmp_path / "net.npz", 0.02)
    images, targets = draw()
    expected = model.eval()(torch.from_numpy(images).permute(0, 3, 1, 2)).softmax(1)[0].permute(1, 2, 0)
    network = load_network(tmp_path / "net.npz")
    found = network.probabilities(images[0])
    assert found == pytest.approx(expected.detach().numpy(), abs=0.01)
    assert np.mean(found.argmax(-1) == targets[0].argmax(-1)) > 0.85
    assert network.probabilities(images[0, :13, :3]).shape == (13, 3, 2)
