package dev.ballast.spring;

import com.google.common.collect.MapMaker;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.core.internal.telemetry.BoundedTag;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.spring.PropertySections.Section;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.core.env.Environment;

/** Holds the server's chain and one for each channel name, and updates them when the environment changes. */
final class LiveChains implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.spring");

    private final Environment environment;
    private final RedisStores stores = new RedisStores();
    private final OptionsReader reader;
    private final @Nullable LiveChain server;

    /** The values are weak, so a chain lives only as long as a channel uses it. */
    private final Map<String, LiveChain> channels = new MapMaker().weakValues().makeMap();

    /** Bounds the number of tag values in meters, since a channel's name may be any address. */
    private final BoundedTag channelTags = new BoundedTag();

    /** Runs the server's queued and retried calls. By default they stay on Ballast's thread. */
    private volatile Executor serverExecutor = Runnable::run;

    private PropertySections sections;
    private @Nullable String refreshError;

    LiveChains(Environment environment, List<BallastCustomizer> customizers) {
        this.environment = environment;
        List<BallastCustomizer> all = new ArrayList<>(customizers);
        all.add(0, (side, channel, options) -> {
            if (side == Side.SERVER) {
                options.executor(task -> serverExecutor.execute(task));
            }
        });
        reader = new OptionsReader(all, stores);
        sections = new PropertySections(environment);
        try {
            Map<Section, DefaultChainOptions> enabled = reader.readAll(sections);
            enabled.values().forEach(stores::connect);
            DefaultChainOptions serverOptions = enabled.get(sections.server);
            server = serverOptions == null ? null : LiveChain.ofServer(serverOptions);
        } catch (RuntimeException failed) {
            stores.close();
            throw failed;
        }
    }

    /** Returns null if the chain is disabled. */
    @Nullable
    LiveChain server() {
        return server;
    }

    void setServerExecutor(Executor executor) {
        serverExecutor = executor;
    }

    /** Returns null if the chain is disabled. */
    synchronized @Nullable LiveChain channel(String name) {
        if (!sections.isEnabled(Side.CLIENT, name)) {
            return null;
        }
        return channels.computeIfAbsent(name, same -> {
            DefaultChainOptions options = reader.readChannel(sections, name);
            stores.connect(options);
            return LiveChain.ofChannel(options, name, channelTags.of(name));
        });
    }

    /** Updates every chain, or none. Invalid settings are only logged, since the application needs the refresh. */
    synchronized void refresh() {
        Set<RateLimitStore> before = stores.connected();
        try {
            PropertySections next = new PropertySections(environment);
            Map<Section, DefaultChainOptions> enabled = reader.readAll(next);
            requireSameChainsEnabled(next);
            Map<ReloadablePolicy, DefaultChainOptions> updates = new LinkedHashMap<>();
            if (server != null) {
                updates.put(server.policy, Objects.requireNonNull(enabled.get(next.server)));
            }
            channels.forEach((name, chain) -> updates.put(chain.policy, reader.readChannel(next, name)));
            updates.forEach(ReloadablePolicy::check);
            List<DefaultChainOptions> all = new ArrayList<>(enabled.values());
            all.addAll(updates.values());
            all.forEach(stores::connect);
            updates.forEach(ReloadablePolicy::update);
            stores.closeAllBut(all.stream().flatMap(RedisStores::usedBy).collect(Collectors.toSet()));
            sections = next;
            refreshError = null;
        } catch (IllegalArgumentException invalid) {
            stores.closeAllBut(before);
            refreshError = invalid.getMessage();
            log.error("The chains keep their settings. {}", refreshError);
        }
    }

    private void requireSameChainsEnabled(PropertySections next) {
        boolean same = Stream.concat(sections.all().stream(), next.all().stream())
                .allMatch(each -> next.isEnabled(each.side, each.name) == sections.isEnabled(each.side, each.name));
        if (!same) {
            throw new BadSettings(List.of(
                    "enabled: a whole chain is switched only by a restart; switch its stages, as with retry.enabled"));
        }
    }

    synchronized Map<String, Object> describe() {
        Map<String, Object> description = new LinkedHashMap<>();
        if (refreshError != null) {
            description.put("refusedUpdate", refreshError);
        }
        if (server != null) {
            description.put("server", server.describe());
        }
        Map<String, Object> byName = new TreeMap<>();
        channels.forEach((name, chain) -> byName.put(name, chain.describe()));
        description.put("channels", byName);
        return description;
    }

    @Override
    public synchronized void close() {
        stores.close();
    }
}
