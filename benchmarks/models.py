"""The benchmark's models: those of the five papers, mended, and families of any size.

`infections` (infected state → new infections) is for the peers and the numeric check.
epicheck gets the equations alone.
"""

import random
import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Case:
    equations: dict[str, str]
    infected: list[str]
    infections: dict[str, str]
    values: dict[str, float] = field(default_factory=dict)

    @property
    def text(self) -> str:
        lines = [f"d{state}/dt = {rate}" for state, rate in self.equations.items()]
        return "\n".join(lines + [f"{name} = {value}" for name, value in self.values.items()])


def case(text: str, infected: str, infections: dict[str, str], **written_out: str) -> Case:
    def full(formula: str) -> str:
        for name, meaning in written_out.items():
            formula = re.sub(rf"\b{name}\b", f"({meaning})", formula)
        return formula

    equations = dict(line.strip().split("' = ") for line in re.split("[;\n]", text) if line.strip())
    return Case(
        {s: full(r) for s, r in equations.items()}, infected.split(), {s: full(r) for s, r in infections.items()}
    )


def sir(births: str) -> Case:
    text = f"S' = {births} - alpha*S*I - mu*S; I' = alpha*S*I - (mu + gamma + delta)*I; R' = gamma*I - mu*R"
    return case(text, "I", {"I": "alpha*S*I"}, N="S + I + R")


def diphtheria(births: str) -> Case:
    text = f"""S' = {births} - force*S - (mu + phi)*S + epsilon*V; V' = phi*S + theta*R - (mu + epsilon)*V
        E' = force*S - (mu + sigma)*E; A' = (1 - a)*sigma*E - (mu + gamma)*A
        I' = a*sigma*E - (mu + alpha + tau)*I; R' = gamma*A + tau*I - (mu + theta)*R"""
    return case(text, "E A I", {"E": "force*S"}, force="beta*(delta*A + I)/N", N="S + V + E + A + I + R")


def monkeypox(births: str) -> Case:
    text = f"""S_H' = {births} - human*S_H + omega*V_H - (nu + mu_h)*S_H; V_H' = nu*S_H - (omega + mu_h)*V_H
        E_H' = human*S_H - (theta*rho + theta*(1 - rho) + mu_h)*E_H; A_H' = theta*rho*E_H - (sigma + phi + mu_h)*A_H
        I_H' = phi*A_H + theta*(1 - rho)*E_H - (tau + mu_h + delta_h)*I_H
        T_H' = tau*I_H - (gamma_h + mu_h + delta_h)*T_H; R_H' = sigma*A_H + gamma_h*T_H - mu_h*R_H
        S_A' = Lambda_a - animal*S_A - mu_a*S_A; E_A' = animal*S_A - (varphi + mu_a)*E_A
        I_A' = varphi*E_A - (gamma_a + mu_a + delta_a)*I_A; R_A' = gamma_a*I_A - mu_a*R_A"""
    return case(
        text, "E_H A_H I_H T_H E_A I_A", {"E_H": "human*S_H", "E_A": "animal*S_A"},
        human="(1 - epsilon*psi)*(beta_h*(I_H + eta*A_H)/N + beta_a*I_A/M)", animal="beta_r*I_A/M",
        N="S_H + V_H + E_H + A_H + I_H + T_H + R_H", M="S_A + E_A + I_A + R_A",
    )  # fmt: skip


def tuberculosis(births: str) -> Case:
    text = f"""S' = {births} - force*S - mu*S; E' = force*S - rho*force*E - (mu + k)*E + sigma*force*T
        I' = rho*force*E + k*E - (mu + r + d)*I; T' = r*I - sigma*force*T - mu*T"""
    return case(text, "E I", {"E": "force*S + sigma*force*T"}, force="beta*c*I/N", N="S + E + I + T")


LOGISTIC = "r*N*(1 - N/K)"
PAPERS = {
    "sir_const": sir("Lambda"), "sir_logistic": sir(LOGISTIC),
    "diphtheria_const": diphtheria("Lambda"), "diphtheria_logistic": diphtheria(LOGISTIC),
    "monkeypox_const": monkeypox("Lambda_h"), "monkeypox_logistic": monkeypox(LOGISTIC),
    "tb_reinfection_const": tuberculosis("Lambda"), "tb_reinfection_bN": tuberculosis("b*N"),
    "scabby_mouth": case(
        """S' = beta + phi*V - alpha*S*I/N - (omega + mu)*S; I' = alpha*S*I/N - (gamma + rho + mu + delta)*I
        Q' = rho*I - (tau + mu + delta)*Q; V' = omega*S - (phi + mu)*V; R' = gamma*I + tau*Q - mu*R""",
        "I Q", {"I": "alpha*S*I/N"}, N="S + I + Q + V + R",
    ),
    "tb_fast_slow": case(
        """S' = pi - (1 - k)*alpha1*force*S - k*alpha2*force*S - mu*S
        L' = (1 - k)*alpha1*force*S - (phi*alpha3*force + gamma)*L - mu*L
        I' = k*alpha2*force*S + (phi*alpha3*force + gamma)*L - (nu + mu + d)*I + alpha4*force*omega*R
        R' = nu*I - alpha4*force*omega*R - mu*R""",
        "L I", {"L": "(1 - k)*alpha1*force*S", "I": "k*alpha2*force*S"}, force="beta*c*I/N", N="S + L + I + R",
    ),
    "vector_host": case(
        """S_h' = b_h + r*R_h - lambda_h*S_h*I_m - w_h*S_h; I_h' = lambda_h*S_h*I_m - (w_h + alpha + nu)*I_h
        R_h' = alpha*I_h - (w_h + r)*R_h; S_m' = b_m - lambda_m*S_m*I_h - w_m*S_m; I_m' = lambda_m*S_m*I_h - w_m*I_m""",
        "I_h I_m", {"I_h": "lambda_h*S_h*I_m", "I_m": "lambda_m*S_m*I_h"},
    ),
    "covid_two_dose": case(
        """S' = Lambda + omega*V1 - tau1*force*S - (rho1 + mu)*S; V1' = rho1*S - tau2*force*V1 - (omega + rho2 + mu)*V1
        V2' = rho2*V1 - (rho3 + mu)*V2; L' = tau1*force*S + tau2*force*V1 - (sigma + theta + gamma1 + mu)*L
        Q' = theta*L - (phi1 + gamma2 + mu)*Q; I_a' = sigma*(1 - psi)*L - (phi2 + xi + mu)*I_a
        I_s' = sigma*psi*L + xi*I_a - (phi3 + delta1 + mu)*I_s
        P' = phi1*Q + phi2*I_a + phi3*I_s - (gamma3 + delta2 + mu)*P
        R' = rho3*V2 + gamma1*L + gamma2*Q + gamma3*P - mu*R""",
        "L Q I_a I_s P", {"L": "tau1*force*S + tau2*force*V1"},
        force="c*(1 - epsilon*varphi)*(I_a + eta*I_s)/N", N="S + V1 + V2 + L + Q + I_a + I_s + P + R",
    ),
    "seirs_saturated": case(
        """S' = Lambda - beta*S*I/(1 + m1*S) - mu*S + delta*R; E' = beta*S*I/(1 + m1*S) - (mu + epsilon)*E
        I' = epsilon*E - (mu + gamma)*I; R' = gamma*I - (mu + delta)*R""",
        "E I", {"E": "beta*S*I/(1 + m1*S)"},
    ),
    "covid_saiuhr": case(
        """S' = Lambda - force*S - mu*S; A' = force*S - (theta*rho + (1 - rho)*theta + mu)*A
        I' = rho*theta*A + sigma*U - (mu + delta + tau)*I; U' = (1 - rho)*theta*A - (sigma + mu)*U
        H' = tau*I - g*H - (mu + delta)*H; R' = g*H - mu*R""",
        "A I U H", {"A": "force*S"},
        force="beta*(eta1*A + eta2*U)/N", g="gamma0 + (gamma1 - gamma0)*phi/(phi + H)", N="S + A + I + U + H + R",
    ),
}  # fmt: skip
WARM_UP = case("X' = p - q*X*Z - m*X; Y' = q*X*Z - (m + u)*Y; Z' = u*Y - (m + w)*Z", "Y Z", {"Y": "q*X*Z"})


def staged(n: int) -> Case:
    incidence = f"S*({' + '.join(f'beta{i}*I{i}' for i in range(1, n + 1))})"
    equations = {"S": f"Lambda - {incidence} - mu*S", "I1": f"{incidence} - (g1 + mu)*I1"}
    equations |= {f"I{i}": f"g{i - 1}*I{i - 1} - (g{i} + mu)*I{i}" for i in range(2, n + 1)}
    return Case(equations | {"R": f"g{n}*I{n} - mu*R"}, [f"I{i}" for i in range(1, n + 1)], {"I1": incidence})


def _groups(n: int, force: str) -> Case:
    equations, infections = {}, {}
    for i in range(1, n + 1):
        infections[f"E{i}"] = incidence = f"S{i}*{force.format(i=i)}"
        equations[f"S{i}"] = f"Lambda{i} - {incidence} - mu{i}*S{i}"
        equations[f"E{i}"] = f"{incidence} - (sigma{i} + mu{i})*E{i}"
        equations[f"I{i}"] = f"sigma{i}*E{i} - (gamma{i} + mu{i})*I{i}"
        equations[f"R{i}"] = f"gamma{i}*I{i} - mu{i}*R{i}"
    return Case(equations, [state for state in equations if state[0] in "EI"], infections)


def separable(n: int) -> Case:
    return _groups(n, f"a{{i}}*({' + '.join(f'b{j}*I{j}' for j in range(1, n + 1))})")


def ages(n: int) -> Case:
    """A full contact matrix, every entry a named parameter with an assumed value."""
    groups = _groups(n, f"({' + '.join(f'c{{i}}_{j}*I{j}' for j in range(1, n + 1))})")
    chance, scales = random.Random(0), {"Lambda": 10, "mu": 0.01, "sigma": 0.2, "gamma": 0.2}
    values = {f"{name}{i}": round(x * chance.uniform(0.5, 2), 4) for name, x in scales.items() for i in range(1, n + 1)}
    values |= {f"c{i}_{j}": round(chance.uniform(1e-6, 5e-5), 8) for i in range(1, n + 1) for j in range(1, n + 1)}
    return Case(groups.equations, groups.infected, groups.infections, values)


def strains(n: int) -> Case:
    numbers = range(1, n + 1)
    equations = {"S": f"Lambda - S*({' + '.join(f'beta{i}*I{i}' for i in numbers)}) - mu*S"}
    equations |= {f"I{i}": f"beta{i}*S*I{i} - (gamma{i} + mu)*I{i}" for i in numbers}
    equations["R"] = " + ".join(f"gamma{i}*I{i}" for i in numbers) + " - mu*R"
    return Case(equations, [f"I{i}" for i in numbers], {f"I{i}": f"beta{i}*S*I{i}" for i in numbers})


def named(name: str) -> Case:
    family, _, size = name.rpartition("_")
    return PAPERS.get(name) or {"staged": staged, "separable": separable, "strains": strains, "ages": ages}[family](
        int(size)
    )
