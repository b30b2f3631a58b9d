package dev.ballast.grpc.internal.stage.logger;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.SmallJvm;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.CallOptions;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ServerCalls;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.slf4j.ILoggerFactory;
import org.slf4j.Marker;
import org.slf4j.event.Level;
import org.slf4j.helpers.LegacyAbstractLogger;
import org.slf4j.helpers.MessageFormatter;
import org.slf4j.helpers.NOP_FallbackServiceProvider;

/** Log lines under a backend that knows no key-values, such as slf4j-simple, for which slf4j puts them into the format. */
class PlainBackendTest {
    private static final String ODD = "{} \\{} \\\\{} \\";
    private static final String ODD_IN_JSON = "{\"text\":\"" + ODD.replace("\\", "\\\\") + "\"}";

    private static List<String> lines;

    @BeforeAll
    static void runUnderThatBackend() throws Exception {
        lines = SmallJvm.run(Program.class, "-XX:TieredStopAtLevel=1", "-Dslf4j.provider=" + Provider.class.getName())
                .lines()
                .map(line -> line.replaceAll("(durationMs=| in )[\\d.]+", "$1?"))
                .toList();
    }

    private static String callLine(String method, String code, String payloads) {
        return "method=" + method + " code=" + code + " durationMs=? attempts=1 queuedMs=0.0 backoffMs=0.0 " + payloads
                + " " + method + " " + code + " in ? ms " + payloads;
    }

    @Test
    void anEmptyMessageIsNoPlaceholder() {
        assertThat(lines)
                .anyMatch(line -> line.replaceAll("headers=\\S+ ", "")
                        .equals(callLine("t.S/Empty", "OK", "request={} response={}")));
    }

    @Test
    void aStreamedMessageKeepsItsBracesAndBackslashes() {
        assertThat(lines).contains("method=t.S/Stream response=" + ODD_IN_JSON + " t.S/Stream response=" + ODD_IN_JSON);
    }

    @Test
    void anErrorLineKeepsItsMethodAndDescription() {
        assertThat(lines).contains("method=t.S/{} code=INTERNAL t.S/{} failed with INTERNAL: " + ODD);
    }

    /** Makes the three calls, with the chain on the server. */
    public static final class Program {
        public static void main(String[] arguments) throws IOException {
            var empty = named(Kind.UNARY.method(), "t.S/Empty");
            var stream = named(Kind.SERVER_STREAM.method(), "t.S/Stream");
            var failing = named(Kind.UNARY.method(), "t.S/{}");
            RpcInterceptor chain = chain(
                    createLoggerInterceptor(l -> l.level(Level.INFO).payloads(true)),
                    createErrorHandlerInterceptor(e -> e.logErrors(true)));
            Server server = InProcessServerBuilder.forName("plain")
                    .directExecutor()
                    .addService(ServerServiceDefinition.builder("t.S")
                            .addMethod(empty, ServerCalls.asyncUnaryCall((request, responses) -> {
                                responses.onNext(Wire.response(""));
                                responses.onCompleted();
                            }))
                            .addMethod(stream, ServerCalls.asyncServerStreamingCall((request, responses) -> {
                                responses.onNext(Wire.response(ODD));
                                responses.onCompleted();
                            }))
                            .addMethod(
                                    failing,
                                    ServerCalls.asyncUnaryCall((request, responses) -> responses.onError(
                                            Status.INTERNAL.withDescription(ODD).asException())))
                            .build())
                    .intercept(chain)
                    .build()
                    .start();
            ManagedChannel channel = InProcessChannelBuilder.forName("plain").build();
            try {
                ClientCalls.blockingUnaryCall(channel, empty, CallOptions.DEFAULT, Wire.request(""));
                ClientCalls.blockingServerStreamingCall(channel, stream, CallOptions.DEFAULT, Wire.request(""))
                        .forEachRemaining(response -> {});
                ClientCalls.blockingUnaryCall(channel, failing, CallOptions.DEFAULT, Wire.request(""));
            } catch (StatusRuntimeException last) {
                System.out.println(last.getStatus().getCode());
            } finally {
                channel.shutdownNow();
                server.shutdownNow();
            }
        }

        private static <Q, R> MethodDescriptor<Q, R> named(MethodDescriptor<Q, R> method, String name) {
            return method.toBuilder().setFullMethodName(name).build();
        }
    }

    /** Formats as slf4j-simple does, which cannot share a class path with logback. */
    public static final class Provider extends NOP_FallbackServiceProvider {
        @Override
        public ILoggerFactory getLoggerFactory() {
            return name -> new Printing();
        }
    }

    private static final class Printing extends LegacyAbstractLogger {
        private static final long serialVersionUID = 1;

        @Override
        protected void handleNormalizedLoggingCall(
                Level level, Marker marker, String format, Object[] arguments, Throwable error) {
            System.out.println(MessageFormatter.basicArrayFormat(format, arguments));
        }

        @Override
        protected String getFullyQualifiedCallerName() {
            return null;
        }

        @Override
        public boolean isTraceEnabled() {
            return false;
        }

        @Override
        public boolean isDebugEnabled() {
            return false;
        }

        @Override
        public boolean isInfoEnabled() {
            return true;
        }

        @Override
        public boolean isWarnEnabled() {
            return true;
        }

        @Override
        public boolean isErrorEnabled() {
            return true;
        }
    }
}
