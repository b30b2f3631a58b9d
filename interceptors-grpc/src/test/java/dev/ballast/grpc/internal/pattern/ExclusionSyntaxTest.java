package dev.ballast.grpc.internal.pattern;

import static dev.ballast.grpc.Interceptors.checkPatterns;
import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ExclusionSyntaxTest {
    private static final List<?> SERVICES =
            List.of(ScenarioServiceGrpc.getServiceDescriptor(), AdminServiceGrpc.getServiceDescriptor());

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "!a.S/Get           | as in \"* !a.S/Get\"",
                "* !*               | a part of \"*\"",
                "a.S/* !a.S/*       | a part of \"a.S/*\"",
                "a.S/* !b.S/Get     | a part of \"a.S/*\", but was \"b.S/Get\"",
                "a.S/Get !a.S/*     | a part of \"a.S/Get\"",
                "* !Login           | but was \"Login\"",
                "* !                | but was \"\"",
                "* a.S/Get          | but was \"* a.S/Get\"",
                "* !a.S/Get a.S/Put | but was \"a.S/Get a.S/Put\""
            })
    void aBadExclusionFailsAtConstruction(String key, String complaint) {
        Map<String, List<RpcInterceptor>> filter = Map.of(key, List.of(createLoggerInterceptor()));

        assertThatIllegalArgumentException()
                .isThrownBy(() -> createMethodFilterInterceptor(filter))
                .withMessageContaining(complaint);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createClientMethodFilterInterceptor(filter))
                .withMessageContaining(complaint);
    }

    @Test
    void forMethodsTakesNoExclusion() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createDefaultInterceptors(o -> o.forMethods("* !a.S/*", m -> m.retry(false))))
                .withMessageContaining("* !a.S/*");
    }

    @Test
    void checkPatternsAcceptsExclusionsOfRealMethods() {
        String key = "* !ballast.scenario.v1.AdminService/* !ballast.scenario.v1.ScenarioService/Read";

        assertThatCode(() -> checkPatterns(List.of(key), SERVICES)).doesNotThrowAnyException();
    }

    @Test
    void checkPatternsNamesTheNearestMethodForAnExclusionThatMatchesNone() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> checkPatterns(List.of("* !ScenarioService/read"), SERVICES))
                .withMessage("The pattern \"ScenarioService/read\" matches no method;"
                        + " did you mean \"ballast.scenario.v1.ScenarioService/Read\"?");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "ballast.scenario.v1.AdminService/* !ballast.scenario.v1.AdminService/Reset",
                "* !ballast.scenario.v1.AdminService/* !ballast.scenario.v1.ScenarioService/*"
            })
    void checkPatternsRefusesAKeyWhoseExclusionsLeaveNothing(String key) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> checkPatterns(List.of(key), SERVICES))
                .withMessage("The key \"" + key + "\" excludes every method that it matches");
    }
}
