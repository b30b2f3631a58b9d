package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;

import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.ServerBuilder;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Properties;

/** The code of docs/settings.md. */
final class SettingsExamples {
    private SettingsExamples() {}

    static RpcInterceptor reloaded(
            ServerBuilder<?> serverBuilder, Properties atStart, Properties edited, MeterRegistry registry) {
        ReloadableInterceptor live =
                createReloadableInterceptors(o -> o.settings(atStart).metrics(registry));
        live.applyTo(serverBuilder);
        live.update(o -> o.settings(edited).metrics(registry));
        return live;
    }
}
