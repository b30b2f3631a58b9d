/** The stage that counts and times whole calls. */
@NullMarked
package dev.ballast.core.internal.metrics;

import org.jspecify.annotations.NullMarked;
