/** Method patterns, and tables that are looked up by method name. */
@NullMarked
package dev.ballast.core.internal.pattern;

import org.jspecify.annotations.NullMarked;
