package dev.ballast.grpc.internal.stage.logger;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.FilteredCall;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.text.KeyValueLog;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Delays;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.options.LoggerOptions;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.spi.LoggingEventBuilder;

/** Logs one line for each call and, if payloads are on, one for each streamed message. */
public final class LoggerPolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger(LoggerPolicy.class);

    private final LoggerOptions options;

    public LoggerPolicy(LoggerOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        MethodInfo method = plan.method();
        if (skips(method.name())) {
            return;
        }
        Environment environment = plan.environment();
        String name = LogText.of(method.name());
        plan.set(Delays.TRACKED, true);
        plan.add((call, next, reply) -> {
            long start = environment.now();
            Delays.Totals before = Exchange.of(call).delays();
            next.run(call, outcome -> {
                logIfEnabled(call, name, line -> {
                    long nanos = environment.now() - start;
                    Delays.Totals delays = Exchange.of(call).delays().since(before);
                    logCall(line, name, call, outcome, nanos, delays);
                });
                reply.accept(outcome);
            });
        });
        if (options.payloads() && method.streams()) {
            plan.addAfterRequest((call, next, reply) -> FilteredCall.run(
                    call,
                    method.streamsRequests() ? messageLogger(call, name, "request") : UnaryOperator.identity(),
                    method.streamsResponses() ? messageLogger(call, name, "response") : UnaryOperator.identity(),
                    next,
                    reply));
        }
    }

    private void logCall(
            LoggingEventBuilder line, String name, Call call, Outcome outcome, long nanos, Delays.Totals delays) {
        double millis = millis(nanos);
        int attempts = delays.retries() == 0 && outcome.origin() == Outcome.Origin.REFUSAL ? 0 : delays.retries() + 1;
        LoggingEventBuilder event = line.addKeyValue("code", outcome.code())
                .addKeyValue("durationMs", millis)
                .addKeyValue("attempts", attempts)
                .addKeyValue("queuedMs", millis(delays.queued()))
                .addKeyValue("backoffMs", millis(delays.backoff()));
        String delayText = delays.equals(Delays.Totals.NONE)
                ? ""
                : " (attempts=" + attempts + " queuedMs=" + millis(delays.queued()) + " backoffMs="
                        + millis(delays.backoff()) + ")";
        StringBuilder payloads = new StringBuilder();
        if (options.payloads()) {
            Map<String, String> texts = new LinkedHashMap<>();
            texts.put("headers", PayloadText.of(call.headers()));
            Optional.ofNullable(call.request()).ifPresent(request -> texts.put("request", payload(call, request)));
            if (!Exchange.of(call).method().streamsResponses()) {
                Optional.ofNullable(outcome.response())
                        .ifPresent(response -> texts.put("response", payload(call, response)));
            }
            for (Map.Entry<String, String> text : texts.entrySet()) {
                event = event.addKeyValue(text.getKey(), text.getValue());
                payloads.append(' ').append(text);
            }
        }
        KeyValueLog.write(
                options.logger(), event, "{} {} in {} ms{}{}", name, outcome.code(), millis, delayText, payloads);
    }

    private static String payload(Call call, Object message) {
        return PayloadText.of(message, Exchange.of(call).method().descriptor());
    }

    private static double millis(long nanos) {
        return Math.round(nanos / 1e3) / 1e3;
    }

    private UnaryOperator<Object> messageLogger(Call call, String name, String direction) {
        return message -> {
            logIfEnabled(call, name, line -> {
                String text = payload(call, message);
                KeyValueLog.write(
                        options.logger(), line.addKeyValue(direction, text), "{} {}={}", name, direction, text);
            });
            return message;
        };
    }

    private void logIfEnabled(Call call, String name, Consumer<LoggingEventBuilder> content) {
        try {
            Logger logger = options.logger();
            if (logger.isEnabledForLevel(options.level())) {
                call.threadContext()
                        .run(() ->
                                content.accept(logger.atLevel(options.level()).addKeyValue("method", name)));
            }
        } catch (Throwable e) {
            log.warn("Logging a call of {} threw", name, LogText.throwable(e));
        }
    }

    private boolean skips(String fullMethodName) {
        return options.skipHealthCheck() && fullMethodName.startsWith("grpc.health.");
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return skips(fullMethodName) ? List.of() : List.of("logger");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
