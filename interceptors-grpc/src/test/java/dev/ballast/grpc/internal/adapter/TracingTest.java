package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.opentelemetry.GrpcOpenTelemetry;
import io.grpc.opentelemetry.InternalGrpcOpenTelemetry;
import io.opentelemetry.api.common.AttributeKey;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.Tracer;
import io.opentelemetry.api.trace.propagation.W3CTraceContextPropagator;
import io.opentelemetry.context.Scope;
import io.opentelemetry.context.propagation.ContextPropagators;
import io.opentelemetry.sdk.OpenTelemetrySdk;
import io.opentelemetry.sdk.testing.exporter.InMemorySpanExporter;
import io.opentelemetry.sdk.trace.SdkTracerProvider;
import io.opentelemetry.sdk.trace.data.SpanData;
import io.opentelemetry.sdk.trace.export.SimpleSpanProcessor;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;

/** A trace from grpc-opentelemetry, through a call that waits in the queue and is then retried. */
class TracingTest extends Scenarios {
    private static final String UNARY = ScenarioServiceGrpc.SERVICE_NAME + ".Unary";

    private final InMemorySpanExporter exporter = InMemorySpanExporter.create();
    private final OpenTelemetrySdk sdk = OpenTelemetrySdk.builder()
            .setTracerProvider(SdkTracerProvider.builder()
                    .addSpanProcessor(SimpleSpanProcessor.create(exporter))
                    .build())
            .setPropagators(ContextPropagators.create(W3CTraceContextPropagator.getInstance()))
            .build();
    private final Tracer tracer = sdk.getTracer("test");

    TracingTest() {
        super(GrpcJavaTransport.netty());
    }

    @AfterEach
    void closeSdk() {
        sdk.close();
    }

    /** Where the chain stands: on a builder, outside or inside the tracing's interceptor, or applied by wrap. */
    enum Place {
        OUTSIDE,
        INSIDE,
        WRAPPED
    }

    private Caller start(Side side, Place place) {
        GrpcOpenTelemetry.Builder builder = GrpcOpenTelemetry.newBuilder().sdk(sdk);
        // Programs do this with GRPC_EXPERIMENTAL_ENABLE_OTEL_TRACING=true.
        InternalGrpcOpenTelemetry.enableTracing(builder, true);
        GrpcOpenTelemetry tracing = builder.build();
        RpcInterceptor chain =
                Chains.withOnePermit(o -> o.retry(Chains::quickly).validation(false));
        RpcInterceptor none = chain();
        RpcInterceptor onServer = side == Side.SERVER ? chain : none;
        RpcInterceptor onClient = side == Side.CLIENT ? chain : none;
        Transport traced = GrpcJavaTransport.netty()
                .withServer(server -> {
                    tracing.configureServerBuilder(server.intercept(place == Place.INSIDE ? onServer : none));
                    return server;
                })
                .withChannel(channel -> {
                    tracing.configureChannelBuilder(channel.intercept(place == Place.INSIDE ? onClient : none));
                    return channel;
                });
        return rig.serveOn(
                        traced,
                        List.of((place == Place.WRAPPED ? onServer : none).wrap(service)),
                        place == Place.OUTSIDE ? onServer : none)
                .connect(place == Place.OUTSIDE ? onClient : none)
                .through((place == Place.WRAPPED ? onClient : none)::wrap);
    }

    private void work(Run run) {
        tracer.spanBuilder("work").startSpan().end();
        if (service.runs().size() < 4) {
            run.fail(UNAVAILABLE);
        } else {
            run.reply("done");
        }
    }

    /** The names of a span's ancestors, nearest first. */
    private static List<String> ancestry(SpanData span, List<SpanData> spans) {
        return spans.stream()
                .filter(parent -> parent.getSpanId().equals(span.getParentSpanId()))
                .flatMap(parent -> Stream.concat(Stream.of(parent.getName()), ancestry(parent, spans).stream()))
                .toList();
    }

    @EveryCombination
    void everyAttemptsWorkDescendsFromTheCallersSpan(Side side, Place place) {
        service.script(holding(), this::work);
        Caller caller = start(side, place);
        caller.call("holds the permit");
        Run holder = service.run(0);
        Span parent = tracer.spanBuilder("caller").startSpan();
        SentCall reply;
        try (Scope ignored = parent.makeCurrent()) {
            reply = caller.call();
        }
        if (side == Side.SERVER) {
            reply.awaitArrival();
        }
        assertThat(service.runs()).hasSize(1);

        holder.reply("free");
        reply.expectOk("done");
        parent.end();

        Eventually.asserted(() -> {
            List<SpanData> spans = exporter.getFinishedSpanItems();
            assertThat(spans)
                    .filteredOn(span -> span.getName().equals("work"))
                    .map(span -> ancestry(span, spans))
                    .hasSize(3)
                    .containsOnly(List.of("Recv." + UNARY, "Attempt." + UNARY, "Sent." + UNARY, "caller"));
            assertThat(spans.stream()
                            .flatMap(span -> span.getEvents().stream())
                            .filter(event -> event.getName().startsWith("ballast.")))
                    .extracting(event ->
                            event.getName() + " " + event.getAttributes().get(AttributeKey.longKey("ballast.attempt")))
                    // Outside a server's tracing interceptor, no span is current yet.
                    .isEqualTo(
                            side == Side.SERVER && place == Place.OUTSIDE
                                    ? List.of()
                                    : List.of("ballast.queued null", "ballast.backoff 1", "ballast.backoff 2"));
        });
    }
}
