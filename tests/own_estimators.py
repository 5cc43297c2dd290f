"""Estimators as a user would write them."""

import math

import param

import workbench as wb


class Observer(wb.Estimator):
    gain = param.Number(0.01, bounds=(1e-5, 0.1), doc="SOC per volt-second of error.")
    smoothing = param.Number(0.5, bounds=(0, 0.9))

    def start(self):
        self.error_v = 0.0

    def step(self, sample):
        self.soc += sample.soc_change
        error_v = sample.voltage_v - self.model.step(self.soc, sample)
        self.error_v += (1 - self.smoothing) * (error_v - self.error_v)
        self.soc += self.gain * sample.dt_s * self.error_v
        return self.soc


class Kalman(wb.Estimator):
    noise_v = param.Number(0.05, bounds=(1e-3, 1))

    def start(self):
        self.variance = 0.04

    def step(self, sample):
        self.soc += sample.soc_change
        self.variance += 1e-8 * sample.dt_s
        innovation_v = sample.voltage_v - self.model.step(self.soc, sample)
        gain = self.variance * self.model.slope_v / (self.model.slope_v**2 * self.variance + self.noise_v**2)
        self.soc += gain * innovation_v
        self.variance *= 1 - gain * self.model.slope_v
        return self.soc, math.sqrt(self.variance)
