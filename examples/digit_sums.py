"""Trains a classifier of handwritten digits that only ever sees the sums of pairs of them.

It needs PyTorch and scikit-learn, whose 1,797 images of 8 by 8 pixels it uses.
"""

import mapita
import torch
from sklearn.datasets import load_digits

PROGRAM = """
nn(net, [Image], D, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, D).
sum(S) :- digit(first, X), digit(second, Y), S is X + Y.
"""
layer = mapita.parse(PROGRAM).layer(observed=["sum(?)"])

torch.manual_seed(0)
torch.set_num_threads(1)
data = load_digits()
images, digits = torch.tensor(data.data / 16, dtype=torch.float32), torch.tensor(data.target)
pairs = torch.randperm(len(images))[1:].reshape(-1, 2)
training, held_out = pairs[:700], pairs[700:]
sums = digits[training].sum(dim=1, keepdim=True)

net = torch.nn.Sequential(
    torch.nn.Linear(64, 64), torch.nn.ReLU(), torch.nn.Linear(64, 10), torch.nn.Softmax(-1)
)
optimiser = torch.optim.Adam(net.parameters(), lr=0.005)
for _ in range(30):
    for batch in torch.randperm(len(training)).split(32):
        loss = -layer.log_likelihood({"net": net(images[training[batch]])}, sums[batch]).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

with torch.no_grad():
    guesses, truth = net(images[held_out]), digits[held_out]
    decoded = layer.map({"net": guesses}, truth.sum(dim=1, keepdim=True))["net"]
print(f"Accuracy on held-out images: {(guesses.argmax(-1) == truth).float().mean():.1%}")
print(f"After decoding with the sum: {(decoded == truth).float().mean():.1%}")
