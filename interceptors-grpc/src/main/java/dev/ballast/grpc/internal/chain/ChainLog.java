package dev.ballast.grpc.internal.chain;

import dev.ballast.core.Side;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Tells the operator of settings that do more than they seem to. */
final class ChainLog {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.settings");

    /** The stages that an adaptive server lacks on purpose, each with its key and its risk. */
    private static final Map<String, List<String>> RISKS = Map.of(
            "retry", List.of("retry", "a failed call's handler runs again"),
            "circuitBreaker", List.of("circuit-breaker", "one caller's failures can shut out all others"));

    private ChainLog() {}

    static List<String> riskyStagesOfServer(DefaultChainOptions options) {
        return options.impliedStages(Side.SERVER).stream()
                .filter(RISKS::containsKey)
                .toList();
    }

    static void switchedOnByOption(String stage, String pattern) {
        List<String> risk = RISKS.getOrDefault(stage, List.of());
        log.warn(
                "Setting an option has switched {} on for an adaptive server{}, where {}. If that is meant, add"
                        + " {}.enabled=true, or {}(true) in code. Otherwise set the option on the client's chain alone.",
                stage,
                pattern.equals("*") ? "" : "'s methods " + pattern,
                risk.get(1),
                risk.get(0),
                stage);
    }

    static void updated(String chain, DefaultChainOptions before, DefaultChainOptions after) {
        List<String> changes = after.changesSince(before);
        String text = CallerText.oneLine(String.join("; ", changes));
        if (before.adaptive() != after.adaptive()) {
            log.warn(
                    "An update has moved {} {}. It changed {}",
                    chain,
                    after.adaptive()
                            ? "from the default chain to the adaptive one"
                            : "from the adaptive chain to the default one, which has fixed limits",
                    text);
        } else if (changes.stream().anyMatch(change -> change.contains("].adaptive: "))) {
            log.warn(
                    "An update has moved methods of {} between the adaptive and the default chain. It changed {}",
                    chain,
                    text);
        } else if (changes.isEmpty()) {
            log.debug("An update of {} changed no setting", chain);
        } else {
            log.info("An update of {} changed {}", chain, text);
        }
    }
}
