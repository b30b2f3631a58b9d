package dev.ballast.grpc.internal.pattern;

import static dev.ballast.grpc.Interceptors.checkPatterns;
import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.scenario.harness.ScriptedService;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Patterns that are malformed, or guard nothing. */
class PatternTest {
    private static final String SERVICE = "ballast.scenario.v1.ScenarioService";

    private final ScriptedService service = new ScriptedService();

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Service",
                "pkg.Service",
                "/*",
                "*/Get",
                "*/*",
                "Svc/Get*",
                "Svc/",
                "pkg.*/Get",
                "pkg.*",
                "Svc/Get/More",
                "//Svc/Get",
                "Svc / Get",
                "**",
                "/",
                ""
            })
    void aMalformedPatternFailsAtConstructionWhereverItIsGiven(String pattern) {
        List<Runnable> constructions = List.of(
                () -> createMethodFilterInterceptor(Map.of(pattern, List.of())),
                () -> createClientMethodFilterInterceptor(Map.of(pattern, List.of())),
                () -> createDefaultInterceptors(o -> o.forMethods(pattern, m -> m.retry(false))),
                () -> checkPatterns(List.of(pattern), service));

        constructions.forEach(construction -> assertThatIllegalArgumentException()
                .isThrownBy(construction::run)
                .withMessageContainingAll('"' + pattern + '"', "package.Service/Method"));
    }

    @Test
    void patternsThatEachMatchAMethodPass() {
        List<String> patterns =
                List.of("*", SERVICE + "/*", " /" + SERVICE + "/Bidi ", "ballast.scenario.v1.AdminService/Reset");

        assertThatCode(() -> checkPatterns(patterns, List.of(service.bindService(), service.admin())))
                .doesNotThrowAnyException();
    }

    @ParameterizedTest
    @CsvSource({
        "ScenarioService/*, ballast.scenario.v1.ScenarioService/*",
        "AdminService/Reset, ballast.scenario.v1.AdminService/Reset",
        "ballast.scenario.v1.ScenarioService/unary, ballast.scenario.v1.ScenarioService/Unary",
        "ballast.scenario.v1.adminservice/*, ballast.scenario.v1.AdminService/*",
        "ballast.scenario.v2.AdminService/Reset, ballast.scenario.v1.AdminService/Reset",
        "ballast.scenario.v1.ScenarioService/ServerSteam, ballast.scenario.v1.ScenarioService/ServerStream"
    })
    void aPatternThatMatchesNothingFailsWithTheNearestRealName(String pattern, String nearest) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> checkPatterns(List.of("*", pattern), List.of(service.bindService(), service.admin())))
                .withMessageContainingAll('"' + pattern + '"', '"' + nearest + '"');
    }

    @Test
    void everyIdlePatternIsNamedAtOnce() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> checkPatterns(List.of("a.First/*", "a.Second/Get"), service))
                .withMessageContainingAll("a.First/*", "a.Second/Get");
    }
}
