package dev.ballast.grpc.internal.chain;

import dev.ballast.core.Side;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs the updates of a chain, and warns about settings whose effect is easy to overlook. */
final class ChainLog {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.settings");

    private record Risk(String settingKey, String consequence) {}

    /** The stages that the adaptive chain deliberately leaves off on a server, by name. */
    private static final Map<String, Risk> RISKS = Map.of(
            "retry", new Risk("retry", "a failed call's handler runs again"),
            "circuitBreaker", new Risk("circuit-breaker", "one caller's failures can shut out all others"));

    private ChainLog() {}

    /** Warns once for each risky stage that a server has only because one of the stage's options was set. */
    static void warnOfImpliedStages(Map<String, PatternChain> byPattern) {
        Map<String, List<String>> patternsByStage = new LinkedHashMap<>();
        byPattern.forEach((pattern, chain) -> {
            for (String stage : chain.options.impliedStages(Side.SERVER)) {
                patternsByStage.computeIfAbsent(stage, key -> new ArrayList<>()).add(pattern);
            }
        });
        patternsByStage.forEach((stage, patterns) -> {
            Risk risk = RISKS.get(stage);
            if (risk != null) {
                log.warn(
                        "Setting an option has switched {} on for an adaptive server{}, where {}. If that is meant, add"
                                + " {}.enabled=true, or {}(true) in code. Otherwise set the option on the client's chain alone.",
                        stage,
                        patterns.contains("*") ? "" : "'s methods " + String.join(", ", patterns),
                        risk.consequence(),
                        risk.settingKey(),
                        stage);
            }
        });
    }

    static void logUpdate(String chain, DefaultChainOptions before, DefaultChainOptions after) {
        List<String> changes = after.changesSince(before);
        String summary = CallerText.oneLine(String.join("; ", changes));
        if (before.adaptive() != after.adaptive()) {
            log.warn(
                    "An update has moved {} {}. It changed {}",
                    chain,
                    after.adaptive()
                            ? "from the default chain to the adaptive one"
                            : "from the adaptive chain to the default one, which has fixed limits",
                    summary);
        } else if (changes.stream().anyMatch(change -> change.contains("].adaptive: "))) {
            log.warn(
                    "An update has moved methods of {} between the adaptive and the default chain. It changed {}",
                    chain,
                    summary);
        } else if (changes.isEmpty()) {
            log.debug("An update of {} changed no setting", chain);
        } else {
            log.info("An update of {} changed {}", chain, summary);
        }
    }
}
