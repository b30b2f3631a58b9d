package dev.ballast.grpc.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.internal.settings.CallerSetting;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.ServerInterceptor;
import io.grpc.stub.MetadataUtils;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CallerSettingTest {
    @ParameterizedTest
    @CsvSource({"peer, 127.0.0.1", "Header: X-Note, ada", "header:x-absent,", "NONE,"})
    void eachWordNamesTheCallerOfARealCall(String setting, String expected) throws Exception {
        AtomicReference<String> caller = new AtomicReference<>("not asked");
        ServerInterceptor asking = Interceptors.createInterceptor((call, next) -> {
            caller.set(CallerSetting.parse(setting).apply(call));
            return next.proceed();
        });
        var service = Wire.serving(ScenarioServiceGrpc.getUnaryMethod(), request -> Wire.response("done"));

        try (Transport.Endpoint server = GrpcJavaTransport.netty().serve(List.of(service), List.of(asking))) {
            var note = MetadataUtils.newAttachHeadersInterceptor(Wire.metadata(Wire.NOTE, "ada"));
            var answer = ScenarioServiceGrpc.newBlockingStub(server.connect(List.of(note)))
                    .unary(Wire.request(""));

            assertThat(answer.getText()).isEqualTo("done");
        }

        assertThat(caller).hasValue(expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"user", "header:", "header:token-bin", "header:two words", "x-tenant"})
    void anyOtherIsRefusedWithTheChoices(String setting) {
        assertThatIllegalArgumentException()
                .isThrownBy(() ->
                        Interceptors.createAdaptiveInterceptors(o -> o.settings(Map.of("bulkhead.caller", setting))))
                .withMessageContaining("bulkhead.caller: must be peer, none, header:NAME");
    }
}
