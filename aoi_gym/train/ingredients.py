"""What PPO and SAC can be trained without, each with what happens then."""

INGREDIENTS = {
    "time-price": "Both prices stay at zero.",
    "control-variate": "No shadow's reward is subtracted.",
    "scaling": "Observations and rewards stay in the scenario's units.",
    "epochs": "Episodes continue past each ACK, and the learner discounts.",
    "measured-scales": "The scales come from the true delays, which is labelled as using the model.",
    "fitted-tail": "The time price extends the largest costs as a Pareto tail, unchecked.",
    "any-tail": "The time price rests on the plain mean.",
    "rate-trim": "The final policy is not shifted to meet the rate limit.",
    "noise-decay": "PPO's exploration is not capped by `log_std_final`.",
    "gentle-start": "A run starts without short waits, a price on samples or, for SAC, a slow actor.",
    "action-noise": "SAC explores with its policy's own noise alone.",
    "repricing": "SAC replays rewards as they were earned: not at the current prices, and not reshaped.",
    "drawn-packets": "A wait's cost rests on its own packets, and is not averaged over all those met so far.",
    "drawn-idles": "A flat battery's cost rests on its own wait for energy, and not on all those so far.",
    "better-shadow": "The shadow keeps the trial's spacing, even where a shorter one did better there.",
    "reward-gain": "Where time is cheap, rewards are not scaled up, nor the sample price's steps down.",
    "ack-weight": "Under heavy loss, PPO gives the rare decisions after an ACK no extra weight.",
}
